// One board as this tab knows it, kept current by subscriptions. Only verified data gets this far.
import { isKey, shortKey } from '../shared/format.js';

const isText = (value) => typeof value === 'string';

export class Board {
  title;
  /** From the key that asks to the key that it asks. */
  requests = new Map();

  #gun;
  #changed;
  #names = new Map();
  #issuers = new Map();
  #posts = new Map();

  constructor(gun, owner, changed) {
    this.owner = owner;
    this.#gun = gun;
    this.#changed = changed;

    // A subscription gives the value alone. The `accept` event also says who signed it.
    gun.certificates().on('accept', (field) => this.#notePost(field));
    gun
      .user(owner)
      .get('title')
      .on((title) => {
        if (isText(title)) this.title = title;
        changed();
      });
    this.#follow(`~${owner}/requests`, (host, guest) => {
      if (isKey(guest) && isKey(host)) this.requests.set(guest, host);
    });
    this.#followAuthor(owner);
  }

  /** People choose their own names, so only the key tells two of them apart. */
  nameOf(pub) {
    if (!this.#names.has(pub)) {
      this.#names.set(pub, shortKey(pub));
      this.#gun
        .user(pub)
        .get('name')
        .on((name) => {
          if (isText(name) && name) this.#names.set(pub, name.slice(0, 40));
          this.#changed();
        });
    }
    return this.#names.get(pub);
  }

  /** The owner and everyone that the owner has invited. */
  get authors() {
    return [...this.#issuers.keys()];
  }

  /** Newest first. A block covers past writes too, so a tab that already has them leaves them out. */
  get posts() {
    return [...this.#posts.values()]
      .filter(({ author, writer }) => !this.#isBlockedInChain(author, writer))
      .sort((a, b) => b.time - a.time);
  }

  /** The certificates that an author has published, by certificant. */
  issuedBy(issuer) {
    return this.#issuers.get(issuer)?.grants ?? new Map();
  }

  /** Someone's latest certificate. Unlike `find`, this keeps one that has ended, so that its refusal can be seen. */
  grantOf(pub) {
    return this.issuedBy(this.owner).get(pub) ?? this.issuedBy(this.requests.get(pub)).get(pub);
  }

  hasBlocked(issuer, pub) {
    return this.#issuers.get(issuer)?.blocked.has(pub) ?? false;
  }

  /** A label for the page to show. It decides nothing. */
  statusOf({ holder, author, links, expiry }) {
    if (this.#isBlockedInChain(author, holder)) return 'blocked';
    if (links.some(({ issuer, id }) => this.#issuers.get(issuer)?.revoked.has(id))) return 'revoked';
    return expiry < Date.now() ? 'expired' : 'active';
  }

  #isBlockedInChain(author, writer) {
    if (writer === this.owner) return false;
    return (
      this.hasBlocked(this.owner, author) ||
      this.hasBlocked(this.owner, writer) ||
      (writer !== author && this.hasBlocked(author, writer))
    );
  }

  #follow(soul, take) {
    this.#gun
      .get(soul)
      .map()
      .on(async (value, key) => {
        await take(value, key);
        this.#changed();
      });
  }

  #followAuthor(author) {
    if (this.#issuers.has(author)) return;
    const [grants, revoked, blocked] = [new Map(), new Set(), new Set()];
    this.#issuers.set(author, { grants, revoked, blocked });

    const records = `~${author}/certificates`;
    this.#follow(records, async (cert, holder) => {
      if (!isKey(holder)) return;
      const info = await GunCertify.inspect(cert).catch(() => undefined);
      if (!info) return void grants.delete(holder);
      const expiry = Math.min(...info.links.map((link) => link.expiry ?? Infinity));
      const isMember = author === this.owner;
      grants.set(holder, { cert, holder, author: isMember ? holder : author, links: info.links, expiry });
      if (isMember) this.#followAuthor(holder);
    });
    this.#follow(`${records}/revoked`, (_, id) => revoked.add(id));
    this.#follow(`${records}/blocked`, (isBlocked, pub) => {
      if (isBlocked) blocked.add(pub);
      else blocked.delete(pub);
    });
    this.#follow(this.#postsOf(author), () => {});
  }

  #postsOf(author) {
    return `~${this.owner}/posts/${author}`;
  }

  /** The author is read from the location, which the certificate enforces, and never from the value. */
  #notePost({ owner, location, value, writer, state }) {
    const [folder, author, id] = location.split('/');
    if (owner !== this.owner || folder !== 'posts' || !id || !isKey(author)) return;
    if (isText(value)) this.#posts.set(location, { author, writer, text: value, time: state });
    else this.#posts.delete(location);
    this.#changed();
  }
}
