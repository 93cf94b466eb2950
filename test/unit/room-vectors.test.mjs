// The vectors of encrypted rooms, as published and as the generator makes them now.
import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { vectors as fresh } from '../../vectors/generate-rooms.mjs';
import { loadSource } from '../support/source.mjs';

const { RoomKey, decryptValues, readEpoch, unwrapEpoch, earlierKeys } = loadSource(
  ['keys', 'values', 'epochs'].map((name) => `rooms/encryption/${name}`),
).source;

const published = JSON.parse(readFileSync(new URL('../../vectors/vectors-rooms.json', import.meta.url)));
const keyOf = ({ room, key }) => RoomKey.of(room, Buffer.from(key, 'base64url'));
const textOf = ({ bytes }) => Buffer.from(bytes).toString('base64url');

async function openEpoch({ room, id, stored, signer, date, reader }) {
  const epoch = await readEpoch({ key: id, value: stored, writer: signer, state: date });
  const key = await unwrapEpoch(room, epoch, reader);
  const earlier = (await earlierKeys(epoch, key)).map(textOf);
  return { key: textOf(key), earlier, removed: Object.fromEntries(epoch.removed) };
}

const CHECKS = {
  commitments: async (each) => expect((await keyOf(each)).commitment).to.equal(each.commitment),
  async values(each) {
    const [{ item, field, writer, stored }, key] = [each, await keyOf(each)];
    const { value, error } = await decryptValues(
      new Map([[key.commitment, key]]),
      { fields: { [field]: {} }, limitOf: () => undefined },
      { item, values: { [field]: stored }, writers: { [field]: writer } },
    );
    expect([value[field], error?.code]).to.eql([each.value, each.code]);
  },
  async proofs(each) {
    const key = await keyOf(each);
    expect(await key.isProof(each.proof, each.member)).to.equal(each.isValid);
    expect((await key.proofFor(each.member)) === each.proof).to.equal(each.isValid);
  },
  wraps: async ({ room, commitment, wrap, reader, key }) =>
    expect(await RoomKey.unwrap(room, commitment, wrap, reader).then(textOf, () => null)).to.equal(key),
  epochs: async (each) => expect(await openEpoch(each).catch(() => null)).to.eql(each.opens),
};

describe('the vectors of encrypted rooms', () => {
  for (const [part, check] of Object.entries(CHECKS)) {
    it(`${part}: the file has the generator's cases`, () => {
      expect(published[part].map(({ name }) => name)).to.eql(fresh[part].map(({ name }) => name));
    });
    published[part].forEach((each, at) =>
      it(`${part}: ${each.name}`, () => Promise.all([check(each), check(fresh[part][at])])),
    );
  }
});
