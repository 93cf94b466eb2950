// The people and certificates of every history, and the translation of their fields into the model's words.
import { createECDH, createHash } from 'node:crypto';
import { CERTIFICATES, ISSUED_AT, LOG_ENTRIES, NEIGHBOURS } from '../model.mjs';

const NAMES = [
  'owner',
  'bob',
  'carol',
  'mod',
  'mod2',
  'reader',
  'member',
  'guest',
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
const DATA = ['wiki', 'drafts', 'files', 'notes', 'log'];
const INVITATION_OPTIONS = { expiry: Date.UTC(2031, 0), delegate: false };

function pairOf(name) {
  const secret = createHash('sha256').update(`simulation ${name}`).digest();
  const curve = createECDH('prime256v1');
  curve.setPrivateKey(secret);
  const point = curve.getPublicKey();
  const [x, y] = [point.subarray(1, 33), point.subarray(33)].map((half) => half.toString('base64url'));
  return { pub: `${x}.${y}`, priv: secret.toString('base64url') };
}

function writeRulesOf({ write, invitesTo, maxLength, isFrozen }) {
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
    const yards = NEIGHBOURS.flatMap((name) => [`${name}-root`, name]);
    this.dataSouls = ['root', ...DATA, ...yards].map((name) => this.#souls.long(name));
    this.recordSouls = [...Object.keys(RECORDS), 'ended', 'bans', 'team'].map((name) =>
      this.#souls.long(name),
    );
  }

  async issue(source) {
    const signatures = new source.Signatures(source.bestProvider());
    const yards = NEIGHBOURS.map((name) => [name, { issuer: name, write: ['yard'] }]);
    for (const [name, terms] of [...Object.entries(CERTIFICATES), ...yards]) {
      const { to, group, issuer = 'owner', read, parent, list, invitesTo } = terms;
      const request = {
        certificants: group ? { group } : (to?.map((holder) => this.pairs[holder].pub) ?? '*'),
        policy: { write: writeRulesOf(terms), read },
        authority: this.pairs[issuer],
        options: { parent: this.certificates[parent], block: list, ...(invitesTo && INVITATION_OPTIONS) },
        invitesTo,
      };
      const { certificate } = await source.issue(request, signatures, ISSUED_AT);
      const { m, s } = JSON.parse(certificate.slice(3));
      this.certificates[name] = certificate;
      this.#bySignature.set(s, name);
      this.#keys.add(name, createHash('sha256').update(JSON.stringify(m)).digest('hex'));
    }
    const { owner, guest } = this.pairs;
    this.token = source.writeToken({ owner: owner.pub, pair: guest, cert: this.certificates.invitation });
  }

  addressOf(place) {
    const [node, key] = place.split('/');
    return { soul: this.#souls.long(node), key: this.#keys.long(key) };
  }

  nameOfCertificate(text) {
    return text && this.#bySignature.get(JSON.parse(text.replace(/^SEA/, '')).s);
  }

  placeOf({ soul, key }) {
    return `${this.#souls.short(soul)}/${this.#keys.short(key)}`;
  }

  /** The model tells no pointer from another, and no published certificate. */
  valueOf(value) {
    if (value?.['#']) return 'pointer';
    return typeof value === 'string' && value.startsWith('SEA') ? 'certificate' : value;
  }

  /** A signed field as the model's write. */
  writeOf(field) {
    const { ':': value, '*': writer, '+': chain } = JSON.parse(field.value);
    return {
      place: this.placeOf(field),
      value: this.valueOf(value),
      date: field.state,
      writer: writer ? this.#keys.short(writer) : 'owner',
      cert: chain && this.#bySignature.get([chain].flat().at(-1).s),
    };
  }
}
