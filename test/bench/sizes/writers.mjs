// What the number of writers in one list costs, when each has a certificate of their own.
import { fieldAt, keyPair } from '../../support/signing.mjs';
import { inboxCertificate } from '../data.mjs';
import { times, whole } from '../figures.mjs';
import { measuredRelay } from './measured-relay.mjs';

const FEW = 2000;
/** A short list is read until this many entries have been, because CPU time is told in steps of 10 ms. */
const MEASURED = 20_000;

async function costAmong(relay, count) {
  const owner = keyPair();
  const fields = Array.from({ length: count }, (_, n) => {
    const writer = keyPair();
    return fieldAt(owner, `inbox/k${n}`, `message ${n}`, writer, inboxCertificate(owner, writer));
  });
  const write = (await relay.write(fields.map((field) => [field]))).cpu / count;
  await relay.readBack(fields);
  const rounds = Math.ceil(MEASURED / count);
  let read = 0;
  for (let round = 0; round < rounds; round++) read += (await relay.readBack(fields)).cpu / (rounds * count);
  console.log(
    `  ${whole(count).padStart(7)} writers: ${whole(write)} µs a write, ${whole(read)} µs an entry read, ${whole(relay.peak)} MiB`,
  );
  return { write, read };
}

export async function writers({ writers: count }) {
  console.log('\nCPU time in a list whose writers have a certificate each');
  const relay = await measuredRelay();
  const [few, many] = [await costAmong(relay, FEW), await costAmong(relay, count)];
  console.log(
    `  a write costs ${times(many.write / few.write)}, an entry ${times(many.read / few.read)}; all read back`,
  );
}
