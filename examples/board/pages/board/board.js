// What is known of a board, apart from its messages: its title, people's names and who has access.
import { shortKey } from '../shared/format.js';

const MAX_NAME = 40;

export class Board {
  title;
  /** The latest answer of `access.overview()`. */
  overview;
  #gun;
  #access;
  #changed;
  #names = new Map();
  #isReading = false;
  #isStale = false;

  constructor(gun, owner, access, changed) {
    this.owner = owner;
    this.me = gun.user().is.pub;
    this.#gun = gun;
    this.#access = access;
    this.#changed = changed;

    gun
      .user(owner)
      .get('title')
      .on((title) => {
        this.title = typeof title === 'string' ? title : undefined;
        changed();
      });
    for (const name of ['accept', 'withdraw', 'reject'])
      gun.certificates().on(name, ({ location }) => location?.startsWith('posts') || this.refresh());
    // Certificates expire with no change in the data.
    setInterval(() => this.refresh(), 5000);
    this.refresh();
  }

  /** Reads who has access again. Calls that come during a reading share the next one. */
  async refresh() {
    this.#isStale = true;
    if (this.#isReading) return;
    this.#isReading = true;
    while (this.#isStale) {
      this.#isStale = false;
      await this.#access.overview().then((overview) => (this.overview = overview), console.warn);
      this.#changed();
    }
    this.#isReading = false;
  }

  /** Each person keeps their name in their own graph, so it is theirs to choose and proves nothing. */
  nameOf(key) {
    if (!this.#names.has(key)) {
      this.#names.set(key, '');
      this.#gun
        .user(key)
        .get('name')
        .on((name) => {
          this.#names.set(key, typeof name === 'string' ? name.trim().slice(0, MAX_NAME) : '');
          this.#changed();
        });
    }
    return this.#names.get(key) || shortKey(key);
  }

  /** This chooses labels and buttons. What a key can really do is for the certificates to say. */
  roleOf(key) {
    const { members, moderators, removed, blocked } = this.overview;
    const isIn = (entries) => entries.some((entry) => entry.key === key);
    if (key === this.owner) return 'owner';
    if (isIn(blocked)) return 'blocked';
    if (moderators.includes(key)) return 'moderator';
    if (members.includes(key)) return 'member';
    return isIn(removed) ? 'removed' : 'visitor';
  }

  get canModerate() {
    return ['owner', 'moderator'].includes(this.roleOf(this.me));
  }

  /** The owner's certificates for groups. */
  get rights() {
    return this.overview.issued.filter(
      ({ issuer, certificants }) => issuer === this.owner && certificants.group,
    );
  }

  /** A moderator's invitation hangs from the moderators' certificate. One for another board does not. */
  get invitations() {
    const parents = this.rights.map(({ id }) => id);
    return this.overview.issued.filter(({ issuer, parent, certificants }) =>
      parent ? parents.includes(parent) : issuer === this.owner && !certificants.group,
    );
  }
}
