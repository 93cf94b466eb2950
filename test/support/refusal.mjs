import { expect } from 'chai';
import { connect, stored } from './wire.mjs';

export function expectOk(ack) {
  expect(ack.err).to.equal(undefined);
  expect(ack.ok).to.not.equal(undefined);
}

export function expectCode(ack, code) {
  expect(ack.err)
    .to.be.a('string')
    .and.match(new RegExp(` \\[${code}\\]$`));
  expect(ack.code).to.equal(code);
}

/** Sends a field from a plain client, and shows that it is refused and that the relay does not have it. */
export async function expectRefused(relay, field, code) {
  const client = await connect(relay);
  const ack = await client.put(field);
  client.socket.terminate();
  expectCode(ack, code);
  expect(await stored(relay, field)).to.not.equal(field.value);
  return ack;
}

export async function expectAccepted(relay, field) {
  const client = await connect(relay);
  expectOk(await client.put(field));
  client.socket.terminate();
  expect(await stored(relay, field)).to.equal(field.value);
}
