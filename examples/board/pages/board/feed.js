// A board's messages: their text, their verified author, and how far this tab's own have got.
import { isKey } from '../shared/format.js';

/** An id starts with the time, so that an edit does not move its message. */
const newId = () => `${Date.now().toString(36)}-${crypto.randomUUID().slice(0, 8)}`;

export class Feed {
  #certificates;
  #access;
  #shelf;
  #changed;
  #own;
  /** By location, `posts/<key>/<id>`. */
  #messages = new Map();
  #refused = new Map();

  /** `shelf` keeps refused texts until their writer has dealt with them. */
  constructor(gun, owner, access, shelf, changed) {
    this.#certificates = gun.certificates();
    this.#access = access;
    this.#shelf = shelf;
    this.#changed = changed;
    this.#own = `posts/${gun.user().is.pub}/`;

    const posts = gun.user(owner).get('posts');
    const followed = new Set();
    posts.map().on((_, place) => {
      if (!isKey(place) || followed.has(place)) return;
      followed.add(place);
      posts
        .get(place)
        .map()
        .on((text, id) => this.#hear(posts.get(place).get(id), place, id, text));
    });

    this.#certificates.on('confirm', changed);
    // A relay may refuse a message long after it was written, even after a reload.
    this.#certificates.on('reject', ({ fields = [], code, message }) => {
      for (const field of fields.filter(
        (each) => each.owner === owner && each.location.startsWith(this.#own),
      ))
        this.#keepRefused(field.key, field.value, { code, message });
    });
    shelf.all().then((kept) => {
      for (const refusal of kept) this.#refused.set(refusal.id, refusal);
      changed();
    });
  }

  /** Newest first. Each of this tab's own has a `mark`: waiting or delivered. */
  get messages() {
    const waiting = new Set(this.#certificates.pending().map(({ location }) => location));
    const markOf = (location) => (waiting.has(location) ? 'waiting' : 'delivered');
    return [...this.#messages.values()]
      .filter(({ author }) => author)
      .map((each) => (each.location.startsWith(this.#own) ? { ...each, mark: markOf(each.location) } : each))
      .sort((a, b) => b.time - a.time || a.location.localeCompare(b.location));
  }

  /** Newest first. The text of a refused deletion is `null`. */
  get refused() {
    return [...this.#refused.values()].sort((a, b) => b.time - a.time);
  }

  /** Resolves once the text is safe: stored to be sent, or kept as refused. */
  write(text, id = newId()) {
    return this.#access.write(id, text).catch((error) => this.#keepRefused(id, text, error));
  }

  dismiss(id) {
    this.#refused.delete(id);
    this.#changed();
    return this.#shelf.delete(id);
  }

  /** A message that was deleted, or withdrawn because its writer is blocked, is heard as `null`. */
  async #hear(chain, place, id, text) {
    const location = `posts/${place}/${id}`;
    const heard = { ...this.#messages.get(location) };
    if (typeof text !== 'string') {
      this.#messages.delete(location);
      return this.#changed();
    }
    this.#messages.set(location, heard);
    const signed = await this.#certificates.authorOf(chain);
    if (!signed || this.#messages.get(location) !== heard) return;
    // The writer chose the id, and must not pin a message to the top with it.
    const time = Math.min(Math.abs(parseInt(id, 36)) || Infinity, signed.state);
    this.#messages.set(location, { location, id, text, time, author: signed.writer });
    this.#changed();
  }

  #keepRefused(id, text, { code, message }) {
    const refusal = { id, text, code, message, time: Date.now() };
    this.#refused.set(id, refusal);
    this.#changed();
    return this.#shelf.set(id, refusal);
  }
}
