// What the devices have done, and what came of it.
//
// A deed is one put or one record: { id, tab, writer, owner, cert, date, from, to }, with `write` or `record`. An
// erasure is a record with `erases`. `date` is its place in the order of dates, and `from` and `to` bound its real date. It gains `answers`, `takenBack` (a
// code), `isAbandoned` (a device without storage was reloaded first) and `storedBy` (a time) as these become known.
import { isDeepStrictEqual } from 'node:util';
import { Model, pointerOf } from './model.mjs';
import { fieldsOf, versionOf } from './versions.mjs';

export const refusalOf = (deed) => deed.answers[0]?.code ?? deed.takenBack;

export class Deeds {
  all = [];

  /** `sent` is the network's list of puts, and `named` puts names in place of public keys and certificates. */
  constructor(sent, named, certNamed) {
    Object.assign(this, { sent, named, certNamed });
  }

  add(deed) {
    const added = { id: this.all.length, answers: [], ...deed };
    this.all.push(added);
    return added;
  }

  /** Takes an event from a tab's driver. */
  hear(tab, event) {
    if (event.type === 'answer') {
      this.all[event.id].answers.push(event);
      this.all[event.id].answeredAt = Date.now();
      return;
    }
    const deed = this.all.findLast((each) => this.#isPutOf(each, tab.device.name, event.fields));
    if (deed) deed.takenBack = event.code;
  }

  #fieldsOf(deed) {
    const itemKey = deed.answers[0]?.key;
    return deed.record ? [deed.record] : fieldsOf(deed.write, itemKey && this.named(itemKey));
  }

  /** Puts that start in one turn have their dates and pointers in common, so a put is known by its last field. */
  #isPutOf(deed, device, fields) {
    if (deed.tab.device.name !== device) return false;
    const dated = fields.filter(({ state }) => state >= deed.from && state < deed.to + 1);
    if (!dated.length) return false;
    const last = this.#fieldsOf(deed).at(-1);
    if (deed.write?.method === 'set' && !deed.answers.length) return true;
    return dated.some(({ soul, key }) => this.named(soul) === last.soul && this.named(key) === last.key);
  }

  /** The times that a deed was sent and not refused. */
  #sendings(deed) {
    return this.sent.filter(
      ({ device, fields, isRefused }) => !isRefused && this.#isPutOf(deed, device, fields),
    );
  }

  /** A `join` writes nothing if its device sees the key in the group already, by an entry that may yet lose. */
  #isNeedlessJoin(deed) {
    if (deed.cert !== 'invitation' || this.#sendings(deed).length) return false;
    return this.records.some((other) => other.id < deed.id && isDeepStrictEqual(other.record, deed.record));
  }

  /** Nor does a `leave` on a device that sees its user gone already. */
  #isNeedlessLeave(deed) {
    return deed.cert === 'departure' && !this.#sendings(deed).length;
  }

  isAcked(deed) {
    return this.#sendings(deed).some(({ isAcked }) => isAcked);
  }

  /** 'stored', 'gone', or 'uncertain' for one that failed on its device though a relay may have taken it. */
  outcomeOf(deed) {
    if (this.#isNeedlessJoin(deed) || this.#isNeedlessLeave(deed)) return 'gone';
    if (!refusalOf(deed) && !deed.isAbandoned) return 'stored';
    return this.#sendings(deed).length ? 'uncertain' : 'gone';
  }

  versionsOf(deed) {
    const { date, writer } = deed;
    if (deed.record) return [{ ...deed.record, date, writer, cert: deed.cert }];
    // A put whose certificate has ended is tried under a published one, and then stands or falls with that.
    const sent = this.#sendings(deed).flatMap(({ fields }) => fields);
    const signed = sent.map(({ text }) => this.certNamed(text));
    // A pointer that only repeats the owner's may be left undated, which keeps the owner's for stock readers.
    const isUndated = ({ soul, key }) =>
      sent.some((field) => field.state === 1 && field.key === key && this.named(field.soul) === soul);
    const certs = new Set(deed.cert && signed.length ? signed.filter(Boolean) : [deed.cert]);
    const isUncertain = certs.size > 1 || this.outcomeOf(deed) === 'uncertain';
    return [...certs].flatMap((cert) =>
      this.#fieldsOf(deed).map((field) => ({
        ...versionOf(field, { date: isUndated(field) ? 0 : date, writer, cert }),
        isUncertain,
      })),
    );
  }

  get records() {
    return this.all.filter(({ record }) => record);
  }

  modelOf(deeds) {
    return new Model([...deeds.flatMap((deed) => this.versionsOf(deed)), ...this.#waysLeftBehind()]);
  }

  /** A refused put leaves its undated way pointers on its device, which may give them to a relay that asks. */
  #waysLeftBehind() {
    return this.all
      .filter((deed) => deed.write && this.outcomeOf(deed) === 'gone')
      .flatMap((deed) => this.versionsOf(deed))
      .filter(({ date, value }) => date === 0 && pointerOf(value))
      .map((version) => ({ ...version, isUncertain: true }));
  }

  /** One model for each way in which the uncertain records may have turned out. */
  models() {
    let choices = [[]];
    for (const deed of this.all) {
      const outcome = this.outcomeOf(deed);
      if (outcome === 'gone') continue;
      const having = choices.map((deeds) => [...deeds, deed]);
      choices = outcome === 'uncertain' && deed.record ? [...having, ...choices] : having;
    }
    return choices.map((deeds) => this.modelOf(deeds));
  }

  /** The keys of the items that have been added to a set as objects. */
  itemsOf(soul) {
    return this.all
      .filter(({ write }) => write?.method === 'set')
      .flatMap((deed) => this.#fieldsOf(deed))
      .filter((field) => field.soul === soul && pointerOf(field.value))
      .map(({ key }) => key);
  }
}
