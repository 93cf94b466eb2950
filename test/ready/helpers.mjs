// Short ways to fill, read and compare ready relays.
import { expect } from 'chai';
import { runCli } from '../support/cli.mjs';
import { expectOk } from '../support/refusal.mjs';
import { until } from '../support/wait.mjs';
import { connect } from '../support/wire.mjs';

export const plain = (soul, key, value = 'v', state = 1) => ({ soul, key, value, state });
export const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));

/** Stores fields through a connection that then leaves, so that it answers no read. */
export async function fill(relay, fields, perPut = 200) {
  const client = await connect(relay);
  for (let at = 0; at < fields.length; at += perPut)
    expectOk(await client.put(...fields.slice(at, at + perPut)));
  client.socket.terminate();
}

export const fieldsOf = (graph = {}) =>
  Object.entries(graph).flatMap(([soul, { _: meta, ...node }]) =>
    Object.entries(node).map(([key, value]) => ({ soul, key, state: meta['>'][key], value })),
  );

/** The fields in all the answers to a read, up to the one that says that it is the last. */
export async function read(client, get) {
  const id = client.send({ get });
  await until(() => client.answersTo(id).some((answer) => !answer['%']));
  return client.answersTo(id).flatMap(({ put }) => fieldsOf(put));
}

export async function metric({ url }, name) {
  const text = await (await fetch(`${url}/metrics`)).text();
  return Number(new RegExp(`^gun_certify_${name} (.+)$`, 'm').exec(text)[1]);
}

/** Waits until each relay has that many fields, and shows that their exports are the same bytes. */
export async function expectSameExports(relays, count) {
  for (const relay of relays)
    await until(async () => (await metric(relay, 'store_fields')) === count, `${count} fields`, 25_000);
  const [first, ...others] = await Promise.all(relays.map(({ data }) => runCli(['export', '--data', data])));
  expect(first.stdout).to.include(`{"end":true,"fields":${count}}`);
  for (const { stdout } of others) expect(stdout === first.stdout, 'the same export').to.equal(true);
}
