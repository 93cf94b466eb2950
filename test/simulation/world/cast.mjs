// The people and certificates of every history, and the translation of their fields into the model's words.
import { createECDH, createHash } from 'node:crypto';
import { CARDS, CERTIFICATES, ISSUED_AT, LOG_ENTRIES, NEIGHBOURS } from '../model.mjs';

const NAMES = [
  'owner',
  'bob',
  'carol',
  'mod',
  'mod2',
  'reader',
  'member',
  'guest',
  'ticketHolder',
  'r0',
  'r1',
  'r2',
  ...NEIGHBOURS,
];
const RECORDS = {
  slots: 'certificates',
  published: 'certificates/published',
  blocked: 'certificates/blocked',
  revoked: 'certificates/revoked',
  protected: 'certificates/protected',
};
const DATA = ['wiki', 'drafts', 'files', 'notes', 'log', 'cards'];
const INVITATIONS = Object.entries(CERTIFICATES).flatMap(([name, { to, invitesTo }]) =>
  invitesTo ? [[name, to[0]]] : [],
);
const INVITATION_OPTIONS = { expiry: Date.UTC(2031, 0), delegate: false };

function pairOf(name) {
  const secret = createHash('sha256').update(`simulation ${name}`).digest();
  const curve = createECDH('prime256v1');
  curve.setPrivateKey(secret);
  const point = curve.getPublicKey();
  const [x, y] = [point.subarray(1, 33), point.subarray(33)].map((half) => half.toString('base64url'));
  return { pub: `${x}.${y}`, priv: secret.toString('base64url') };
}

function writeRulesOf({ write, invitesTo, maxLength, isFrozen, path, erase, erasable }) {
  if (erasable) return erasable.map((node) => ({ path: node, erase: 'only' }));
  if (path) return { path, fields: { text: { type: 'string', maxLength } }, erase };
  if (invitesTo) return { '#': invitesTo, fields: { '*': { const: true } } };
  if (maxLength) return { '#': write[0], fields: { '*': { type: 'string', maxLength } } };
  return isFrozen ? { '#': write[0], frozen: true } : write;
}

/** Two names for each thing: the model's, and the one on the wire. */
class Names {
  #short = new Map();
  #long = new Map();

  add(short, long) {
    this.#short.set(long, short);
    this.#long.set(short, long);
  }

  short(long) {
    return this.#short.get(long) ?? long;
  }

  long(short) {
    return this.#long.get(short) ?? short;
  }
}

export class Cast {
  pairs = Object.fromEntries(NAMES.map((name) => [name, pairOf(name)]));
  certificates = {};
  tokens = {};
  #souls = new Names();
  #keys = new Names();
  #bySignature = new Map();

  constructor() {
    const root = `~${this.pairs.owner.pub}`;
    const paths = {
      ...RECORDS,
      ...Object.fromEntries([...DATA, 'bans', 'team'].map((name) => [name, name])),
    };
    for (const [name, path] of Object.entries(paths)) this.#souls.add(name, `${root}/${path}`);
    this.#souls.add('root', root);
    this.#souls.add('ended', `certify-ended:${this.pairs.owner.pub}`);
    for (const name of NEIGHBOURS) {
      this.#souls.add(`${name}-root`, `~${this.pairs[name].pub}`);
      this.#souls.add(name, `~${this.pairs[name].pub}/yard`);
    }
    for (const name of NAMES) this.#keys.add(name, this.pairs[name].pub);
    for (const text of LOG_ENTRIES) this.#keys.add(text, createHash('sha256').update(text).digest('hex'));
    for (const [name, card] of Object.entries(CARDS)) {
      this.#keys.add(card, `card@${this.pairs[name].pub}`);
      this.#souls.add(card, `${root}/cards/${this.#keys.long(card)}`);
    }
    for (const [name, holder] of INVITATIONS)
      this.#keys.add(`${name}Mark`, `certify-invitation:${this.pairs[holder].pub}`);
    const yards = NEIGHBOURS.flatMap((name) => [`${name}-root`, name]);
    this.dataSouls = ['root', ...DATA, ...Object.values(CARDS), ...yards].map((name) =>
      this.#souls.long(name),
    );
    this.recordSouls = [...Object.keys(RECORDS), 'ended', 'bans', 'team'].map((name) =>
      this.#souls.long(name),
    );
  }

  async issue(source) {
    const signatures = new source.Signatures(source.bestProvider());
    const yards = NEIGHBOURS.map((name) => [name, { issuer: name, write: ['yard'] }]);
    for (const [name, terms] of [...Object.entries(CERTIFICATES), ...yards]) {
      const { to, group, issuer = 'owner', read, parent, list, invitesTo, once } = terms;
      const request = {
        certificants: group ? { group } : (to?.map((holder) => this.pairs[holder].pub) ?? '*'),
        policy: { write: writeRulesOf(terms), read },
        authority: this.pairs[issuer],
        options: { parent: this.certificates[parent], block: list, ...(invitesTo && INVITATION_OPTIONS) },
        invitesTo,
        ...(once && { once, format: 3 }),
      };
      const { certificate } = await source.issue(request, signatures, ISSUED_AT);
      const { m, s } = JSON.parse(certificate.slice(3));
      this.certificates[name] = certificate;
      this.#bySignature.set(s, name);
      this.#keys.add(name, createHash('sha256').update(JSON.stringify(m)).digest('hex'));
    }
    const owner = this.pairs.owner.pub;
    for (const [name, holder] of INVITATIONS)
      this.tokens[name] = source.writeToken({
        owner,
        pair: this.pairs[holder],
        cert: this.certificates[name],
      });
  }

  addressOf(place) {
    const [node, key] = place.split('/');
    return { soul: this.#souls.long(node), key: this.#keys.long(key) };
  }

  nameOfCertificate(text) {
    return text && this.#nameOfLink(JSON.parse(text.replace(/^SEA/, '')));
  }

  /** A member who leaves signs a link of their own for it. */
  #nameOfLink({ m, s }) {
    return m.l ? 'departure' : this.#bySignature.get(s);
  }

  /** The path that `erase` takes for a place. */
  pathOf(place) {
    const { soul, key } = this.addressOf(place);
    return [...soul.split('/').slice(1), key].join('/');
  }

  placeOf({ soul, key }) {
    return `${this.#souls.short(soul)}/${this.#keys.short(key)}`;
  }

  /** The model tells no pointer from another, and no published certificate. */
  valueOf(value) {
    if (value?.['#']) return 'pointer';
    return typeof value === 'string' && value.startsWith('SEA') ? 'certificate' : this.#keys.short(value);
  }

  /** A signed field as the model's write. */
  writeOf(field) {
    const { ':': value, '*': writer, '+': chain, '!': mark } = JSON.parse(field.value);
    return {
      place: this.placeOf(field),
      value: this.valueOf(value),
      date: field.state,
      writer: writer ? this.#keys.short(writer) : 'owner',
      cert: chain && this.#nameOfLink([chain].flat().at(-1)),
      erases: mark ? true : undefined,
    };
  }
}
