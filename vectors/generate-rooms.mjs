// Writes vectors-rooms.json from "Encrypted rooms" in docs/formats.md. It uses node:crypto and an HPKE library, and none of the plugin.
import { createCipheriv, createECDH, createHash, createHmac, hkdfSync, randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { AEAD_AES_256_GCM, CipherSuite, KDF_HKDF_SHA256, KEM_DHKEM_P256_HKDF_SHA256 } from 'hpke';

const hpke = new CipherSuite(KEM_DHKEM_P256_HKDF_SHA256, KDF_HKDF_SHA256, AEAD_AES_256_GCM);
const text = (...parts) => Buffer.concat(parts).toString('base64url');
const bytes = (base64) => Buffer.from(base64, 'base64url');
const label = (...parts) => Buffer.from(JSON.stringify(['certify-room-1', ...parts]));

function newPoint() {
  const curve = createECDH('prime256v1');
  const point = curve.generateKeys();
  const secret = Buffer.from(curve.getPrivateKey('hex').padStart(64, '0'), 'hex');
  return [`${text(point.subarray(1, 33))}.${text(point.subarray(33))}`, text(secret)];
}

function newMember() {
  const [epub, epriv] = newPoint();
  return { pub: newPoint()[0], epub, epriv };
}

const [room, otherRoom] = [newPoint()[0], newPoint()[0]];
const members = { alice: newMember(), bob: newMember(), carol: newMember() };
const { alice, bob, carol } = members;
const [first, second] = [text(randomBytes(32)), text(randomBytes(32))];

const derive = (key, use, id = room) => Buffer.from(hkdfSync('sha256', bytes(key), '', label(use, id), 32));
const commitmentOf = (key, id) => text(derive(key, 'commitment', id));

function encrypt(key, plain, context) {
  const nonce = randomBytes(12);
  const cipher = createCipheriv('aes-256-gcm', derive(key, 'encryption'), nonce);
  cipher.setAAD(label(...context, room, commitmentOf(key)));
  return text(nonce, cipher.update(plain), cipher.final(), cipher.getAuthTag());
}

async function wrap(key, { pub, epub }, commitment = commitmentOf(key)) {
  const point = await hpke.DeserializePublicKey(Buffer.concat([Buffer.of(4), ...epub.split('.').map(bytes)]));
  const sealed = await hpke.Seal(point, bytes(key), { info: label('wrap', room, commitment, pub) });
  return text(sealed.encapsulatedSecret, sealed.ciphertext);
}

/** Changes one bit of the last byte. */
function damaged(base64) {
  const copy = bytes(base64);
  copy[copy.length - 1] ^= 1;
  return text(copy);
}

const commitments = [
  { name: 'a key', room, key: first },
  { name: 'another key', room, key: second },
  { name: 'the same key in another room', room: otherRoom, key: first },
].map((each) => ({ ...each, commitment: commitmentOf(each.key, each.room) }));

const place = { room, key: first, item: 'cards/c1', field: 'title', writer: alice.pub };
const ciphertextOf = (json) => encrypt(first, json, ['value', place.item, place.field, place.writer]);
const named = (data, key = first, id = room) => `${commitmentOf(key, id)}.${data}`;
const opens = (name, value) => ({
  name,
  ...place,
  stored: named(ciphertextOf(JSON.stringify(value))),
  value,
});
const roses = ciphertextOf('"Roses"');
const refused = (name, changes, code = 'malformed') => ({
  name,
  ...place,
  stored: named(roses),
  ...changes,
  code,
});
const values = [
  opens('a string', 'Roses'),
  opens('an empty string', ''),
  opens('a string beyond ASCII', 'é😀\n"'),
  opens('a number', -1.5),
  opens('a boolean', false),
  { name: 'null, which is not encrypted', ...place, stored: null, value: null },
  refused('moved to another item', { item: 'cards/c2' }),
  refused('moved to another field', { field: 'note' }),
  refused('signed by another writer', { writer: bob.pub }),
  refused('moved to another room', { room: otherRoom, stored: named(roses, first, otherRoom) }),
  refused("under another key's commitment", { key: second, stored: named(roses, second) }),
  refused('with a changed tag', { stored: named(damaged(roses)) }),
  refused('cut short', { stored: named(roses.slice(0, 16)) }),
  refused('plain text', { stored: 'Roses' }),
  refused('not JSON inside', { stored: named(ciphertextOf('Roses')) }),
  refused('an object inside', { stored: named(ciphertextOf('{}')) }, 'outside-policy'),
  refused('for a key that the reader lacks', { key: second }, 'no-key'),
];

const proof = text(
  createHmac('sha256', derive(first, 'proof'))
    .update(label('proof', room, bob.pub))
    .digest(),
);
const proofs = [
  { name: "Bob's", isValid: true },
  { name: 'copied by Carol', member: carol.pub },
  { name: 'for another key', key: second },
  { name: 'in another room', room: otherRoom },
  { name: 'changed', proof: damaged(proof) },
].map(({ name, ...changes }) => ({
  name,
  room,
  key: first,
  member: bob.pub,
  proof,
  isValid: false,
  ...changes,
}));

const forBob = {
  room,
  commitment: commitmentOf(first),
  reader: bob,
  wrap: await wrap(first, bob),
  key: null,
};
const wraps = [
  { name: "Bob's", key: first },
  { name: 'opened by Carol', reader: carol },
  { name: "for another member with Bob's epub", reader: { ...bob, pub: carol.pub } },
  { name: 'in another room', room: otherRoom },
  { name: 'under another commitment', commitment: commitmentOf(second) },
  { name: 'with another key inside', wrap: await wrap(second, bob, forBob.commitment) },
  { name: 'changed', wrap: damaged(forBob.wrap) },
].map(({ name, ...changes }) => ({ name, ...forBob, ...changes }));

/** Alice has removed Carol. */
const record = {
  v: 1,
  commitment: commitmentOf(second),
  wraps: { [alice.pub]: await wrap(second, alice), [bob.pub]: await wrap(second, bob) },
  earlier: [commitmentOf(first)],
  history: encrypt(second, bytes(first), ['history']),
  removed: { [carol.pub]: 0 },
};
const date = Date.UTC(2026, 0, 1);

function epoch(name, changes, fields) {
  const stored = JSON.stringify({ ...record, ...fields });
  const id = `e2-${createHash('sha256').update(stored).digest('hex')}`;
  return { name, room, id, stored, signer: alice.pub, date, reader: bob, opens: null, ...changes };
}

const epochs = [
  epoch('read by Bob', { opens: { key: second, earlier: [first], removed: { [carol.pub]: date } } }),
  epoch('read by Carol, whom it removes', { reader: carol }),
  epoch('not named by its hash', { id: `e2-${'0'.repeat(64)}` }),
  epoch('of an unknown version', {}, { v: 0 }),
  epoch('with other keys than it lists', {}, { history: encrypt(second, randomBytes(32), ['history']) }),
];

export const vectors = { version: 1, commitments, values, proofs, wraps, epochs };

if (process.argv[1] === fileURLToPath(import.meta.url))
  writeFileSync(new URL('vectors-rooms.json', import.meta.url), `${JSON.stringify(vectors, null, 2)}\n`);
