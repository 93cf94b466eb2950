// What the number of owners costs a member's write, and a new replica.
import { randomInt } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { cleanUp, temporaryFolder } from '../../support/cleanup.mjs';
import { fieldAt, keyPair, rawCertificate } from '../../support/signing.mjs';
import { times, whole } from '../figures.mjs';
import { measuredRelay } from './measured-relay.mjs';

const FEW = 200;
const WARM_UP = 4000;
const MEASURED = 10_000;
const STALLED_MS = 60_000;

/** An owner with a group, its one member, and the group's certificate. */
function newGroup() {
  const [owner, member] = [keyPair(), keyPair()];
  const cert = rawCertificate({ a: owner.pub, g: 'members', i: Date.now(), pw: 'chat', v: 2 }, owner);
  return {
    entry: fieldAt(owner, `members/${member.pub}`, true, owner),
    post: (key) => fieldAt(owner, `chat/${key}`, 'hello', member, cert),
  };
}

/** Starts a replica, and resolves with it once it has as many fields as its source. */
async function copy(source, identity) {
  const file = join(temporaryFolder(), 'identity.json');
  writeFileSync(file, JSON.stringify(identity), { mode: 0o600 });
  const total = await source.storedFields();
  const before = source.cpu();
  const replica = await measuredRelay({ peers: [source.url], identity: file });
  const started = replica.cpu();
  for (let copied = 0, movedAt = Date.now(); copied < total; await sleep(250)) {
    const count = await replica.storedFields();
    if (count > copied) [copied, movedAt] = [count, Date.now()];
    if (Date.now() - movedAt > STALLED_MS)
      throw new Error(`The copy stopped at ${copied} of ${total} fields.`);
  }
  return { replica, costOfField: (replica.cpu() - started + source.cpu() - before) / total };
}

async function costAmong(count) {
  const identity = keyPair();
  const relay = await measuredRelay({ trust: [identity.pub] });
  const groups = Array.from({ length: count }, newGroup);
  const written = [];
  const write = (fields) => (written.push(fields), relay.write(fields.map((field) => [field])));
  const posts = (name, length) => Array.from({ length }, (_, n) => groups[randomInt(count)].post(name + n));

  await write(groups.map(({ entry }) => entry));
  await write(groups.map(({ post }) => post('first')));
  await write(posts('warm', WARM_UP));
  const { cpu } = await write(posts('measured', MEASURED));
  console.log(`  ${whole(count)} owners: ${whole(cpu / MEASURED)} µs a write, ${whole(relay.peak)} MiB`);

  // The replica answers alone, so this shows that both relays had every write.
  const { replica, costOfField } = await copy(relay, identity);
  await relay.stop();
  await replica.readBack(written.flat());
  console.log(
    `    a new replica: ${whole(costOfField)} µs a field in both relays, ${whole(replica.peak)} MiB`,
  );
  return cpu;
}

export async function owners({ owners: many }) {
  console.log(`\nCPU time of a member's write, over ${whole(MEASURED)} to owners picked at random`);
  const few = await costAmong(FEW).finally(cleanUp);
  console.log(`  a write costs ${times((await costAmong(many)) / few)}; all read back from the replica`);
}
