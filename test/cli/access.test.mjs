import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { expect } from 'chai';
import { WebSocketServer } from 'ws';
import { afterTest, temporaryFolder } from '../support/cleanup.mjs';
import { runCli, runCliJson, saved, startCliRelay } from '../support/cli.mjs';
import { pairs, SEA, startPeer } from '../support/peers.mjs';
import { expectAccepted, expectOk, expectRefused } from '../support/refusal.mjs';
import { fieldAt, keyPair } from '../support/signing.mjs';
import { failure, until } from '../support/wait.mjs';
import { stored } from '../support/wire.mjs';
import { expectMisuse, issued } from './fixtures.mjs';

describe('the commands that manage access', function () {
  // Each test starts up to a dozen processes.
  this.timeout(90_000);
  let alice, bob, carol, relay;
  before(async () => ([alice, bob, carol] = await pairs(3)));
  beforeEach(async () => (relay = await startCliRelay(['--memory'])));

  const as = (pair, ...words) => [...words, '--key', saved(pair), '--relay', relay.url];
  const moderating = (cert) => ['--owner', alice.pub, '--cert', saved(cert)];
  const forMembers = (policy) => SEA.certify({ group: 'members' }, policy, alice);
  const entry = (list, { pub }) => ({ soul: `~${alice.pub}/${list}`, key: pub });
  const list = (...flags) => ['list', '--owner', alice.pub, '--relay', relay.url, ...flags];

  /** Runs a command that must succeed without a word of warning or a file. Resolves with its output. */
  async function done(args, input) {
    const cwd = temporaryFolder();
    const { status, stdout, stderr } = await runCli(args, { cwd, input });
    expect({ status, stderr, files: readdirSync(cwd) }).to.deep.equal({ status: 0, stderr: '', files: [] });
    for (const { priv } of [alice, bob]) expect(stdout).to.not.include(priv);
    return stdout.trimEnd();
  }
  const facts = async (args) => JSON.parse(await done([...args, '--json']));

  async function expectNo(args, code) {
    const { status, json } = await runCliJson(args);
    expect([status, json.code]).to.deep.equal([1, code]);
  }

  it('lets a member check a read and leave, and a moderator end an invitation for one use', async () => {
    const cert = saved(await forMembers({ read: 'files' }));
    const reading = [
      'check',
      cert,
      '--owner',
      alice.pub,
      '--writer',
      bob.pub,
      '--group',
      'members',
      '--path',
      'files/a',
    ];
    expect(await done([...reading, '--read'])).to.include('issued to the reader');
    const token = await done(as(alice, 'invite', '--group', 'members', '--expires', '1h', '--once'));
    await done(['check', saved(token), '--owner', alice.pub, '--writer', bob.pub]);
    await done(as(carol, 'revoke', saved(token), ...moderating(await SEA.certify(carol, 'members', alice))));
    const { handle } = await startPeer(relay, bob);
    expect((await failure(handle.join(token))).code).to.equal('revoked');

    await handle.add(bob, 'members', { pair: alice });
    const leave = as(bob, 'leave', '--group', 'members', '--owner', alice.pub, '--cert', cert);
    for (let time = 0; time < 2; time++) expect(await done(leave)).to.equal('Left "members".');
    expect(JSON.parse(await stored(relay, entry('members', bob)))[':']).to.equal(false);
  });

  it('publishes certificates for a client to find, and lists them with their status', async () => {
    const [first, second] = [await SEA.certify(bob, 'inbox', alice), await forMembers('chat')];
    await expectNo(as(bob, 'publish', saved(first)), 'wrong-authority');
    expect((await facts(list())).certificates).to.deep.equal([]);
    const { id } = await facts(as(alice, 'publish', saved(first)));
    expect(await done(as(alice, 'publish', '-'), second)).to.match(/^Published [\da-f]{64}\.$/);
    expect(await (await startPeer(relay, bob)).handle.find(alice)).to.deep.equal([first]);

    await done(as(alice, 'revoke', '--id', id));
    const { certificates } = await facts(list());
    expect(certificates.map(({ cert, status }) => [cert, status])).to.deep.equal([
      [second, 'active'],
      [first, 'revoked'],
    ]);
    expect(await done(list())).to.match(/Certificate: active[^]*the group members[^]*Certificate: revoked/);
    expect(await done(list('--revoked'))).to.match(new RegExp(`^${id}  \\d{4}-`));
  });

  it('blocks and unblocks a key, while a client watches', async () => {
    const cert = await SEA.certify('*', 'inbox', alice);
    await expectAccepted(relay, fieldAt(alice, 'inbox/a', 'spam', bob, cert));
    expectOk(await (await startPeer(relay, alice)).put(alice, 'inbox/own', 1));
    const seen = (await startPeer(relay)).follow(alice, 'inbox/a');
    await until(() => seen.at(-1) === 'spam');

    expect(await done(as(alice, 'block', `~${bob.pub}`))).to.equal(`Blocked ${bob.pub}.`);
    await expectRefused(relay, fieldAt(alice, 'inbox/b', 'more', bob, cert), 'blocked');
    await until(() => seen.at(-1) === null);
    expect(await done(list('--blocked'))).to.equal(bob.pub);
    await done(as(alice, 'unblock', bob.pub));
    await until(() => seen.at(-1) === 'spam');
  });

  it('lets a moderator change the lists that the certificate covers, and no other', async () => {
    const cert = await SEA.certify({ group: 'members' }, 'chat', alice, null, { block: 'banned' });
    const rights = moderating(await SEA.certify(bob, ['members', 'banned'], alice));
    const write = (key) => fieldAt(alice, `chat/${key}`, 'hi', carol, cert);
    await done(as(bob, 'add', carol.pub, '--group', 'members', ...rights));
    await expectAccepted(relay, write('a'));
    await done(as(bob, 'block', carol.pub, '--list', 'banned', ...rights));
    await expectRefused(relay, write('b'), 'blocked');
    expect((await facts(list('--blocked', 'banned'))).blocked).to.deep.equal([carol.pub]);
    await done(as(bob, 'unblock', carol.pub, '--list', 'banned', ...rights));
    await expectAccepted(relay, write('c'));

    await expectNo(as(bob, 'add', carol.pub, '--group', 'staff', ...rights), 'outside-policy');
    expect(await stored(relay, entry('staff', carol))).to.equal(undefined);
    await expectNo(as(bob, 'invite', '--group', 'staff', '--expires', '1h', ...rights), 'outside-policy');
    const token = await done(as(bob, 'invite', '--group', 'members', '--expires', '1h', ...rights));
    const [dave] = await pairs(1);
    await (await startPeer(relay, dave)).handle.join(token);
    expect((await facts(list('--group', 'members'))).members).to.have.members([carol.pub, dave.pub]);
  });

  it('protects a path from a stranger, and opens it again', async () => {
    expectOk(await (await startPeer(relay, alice)).put(alice, 'files/a', 'secret'));
    const field = { soul: `~${alice.pub}/files`, key: 'a' };
    await until(() => stored(relay, field));
    expect(await done(as(alice, 'protect', 'files'))).to.equal('Protected "files".');
    expect(await (await startPeer(relay, bob)).once(alice, 'files/a')).to.equal(undefined);
    await done(as(alice, 'unprotect', 'files'));
    expect(await (await startPeer(relay, bob)).read(alice, 'files/a')).to.equal('secret');
  });

  it('lists a protected group for its owner, and not for a stranger', async () => {
    await done(as(alice, 'protect', '*'));
    await done(as(alice, 'add', bob.pub, '--group', 'members'));
    expect(await done(as(alice, 'list', '--group', 'members'))).to.equal(bob.pub);
    const { stdout, stderr } = await runCli(list('--group', 'members'));
    expect([stdout, stderr]).to.deep.equal(['', 'The list is empty, or protected from this key.\n']);
  });

  it('adds and removes a member, under value rules from a policy file', async () => {
    const policy = [
      { '#': 'chat', fields: { text: { type: 'string', maxLength: 5 } } },
      { '#': 'log', frozen: true },
    ];
    const cert = await issued(alice, '--group', 'members', '--policy', saved(policy));
    const write = (path, value) => fieldAt(alice, path, value, bob, cert);
    await expectRefused(relay, write('chat/text', 'hi'), 'not-certificant');
    const added = await facts(as(alice, 'add', bob.pub, '--group', 'members'));
    expect(added).to.deep.equal({ ok: true, owner: alice.pub, key: bob.pub, group: 'members' });
    await expectRefused(relay, write('chat/text', 'too long'), 'outside-policy');
    await expectRefused(relay, write('log/first', 'entry'), 'outside-policy');
    const client = await startPeer(relay, bob);
    expectOk(await client.put(alice, 'chat/text', 'hi', cert));
    expectOk(await client.set(alice, 'log', 'entry', cert));
    await until(() => !client.handle.pending().length);

    await done(as(alice, 'remove', bob.pub, '--group', 'members'));
    await expectRefused(relay, write('chat/text', 'again'), 'revoked');
    expect(await (await startPeer(relay)).read(alice, 'chat/text')).to.equal('hi');
    expect(await runCli(list('--group', 'members'))).to.include({ status: 0, stdout: '' });
  });

  it('takes a key that begins with a hyphen', async () => {
    let odd;
    do odd = keyPair();
    while (!odd.pub.startsWith('-'));
    await done(as(alice, 'add', odd.pub, '--group', 'members'));
    expect(await (await startPeer(relay)).handle.members('members', alice)).to.deep.equal([odd.pub]);
  });

  it('prints an invitation alone, explains it, judges it and revokes it', async () => {
    const [dave] = await pairs(1);
    const token = await done(
      as(alice, 'invite', '--group', 'members', '--expires', '1h', '--block', dave.pub),
    );
    expect(token).to.match(/^invite1_[\w-]+$/);
    const joined = await (await startPeer(relay, bob)).handle.join(token);
    expect(joined).to.deep.equal({ owner: alice.pub, group: 'members' });

    const file = saved(token);
    const [, priv] = JSON.parse(Buffer.from(token.slice('invite1_'.length), 'base64url'));
    const [text, info] = [await done(['inspect', file]), await facts(['inspect', file])];
    expect(text).to.include(`An invitation to the group "members" of ${alice.pub}`);
    expect(info.invitation).to.deep.equal(joined);
    expect(text + JSON.stringify(info)).to.not.include(priv);
    const check = ({ pub }, ...flags) => ['check', file, '--owner', alice.pub, '--writer', pub, ...flags];
    expect(await done(check(carol))).to.include('Allowed.');
    await expectNo(check(carol, '--at', info.expiry + 1), 'expired');
    await expectNo(check(dave), 'blocked');

    expectMisuse(await runCli(as(alice, 'publish', file)), 'is an invitation');
    expectMisuse(await runCli(as(alice, 'revoke', token)), '"<hidden>');
    await expectNo(as(alice, 'revoke', saved(token.slice(0, -40))), 'malformed');
    expect(await done(as(alice, 'revoke', saved({ ok: true, token })))).to.equal(`Revoked ${info.id}.`);
    const late = await startPeer(relay, carol);
    expect((await failure(late.handle.join(token))).code).to.equal('revoked');
    expect(await stored(relay, entry('members', carol))).to.equal(undefined);
  });

  it("passes on the relay's refusal", async () => {
    relay = await startCliRelay(['--memory', '--owner', carol.pub]);
    await expectNo(as(alice, 'add', bob.pub, '--group', 'members'), 'relay-policy');
    expect(await stored(relay, entry('members', bob))).to.equal(undefined);
  });

  it('claims nothing when the relay does not answer', async () => {
    const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
    await once(server, 'listening');
    afterTest(() => void server.close());
    relay = { url: `ws://127.0.0.1:${server.address().port}` };
    await Promise.all(
      [
        as(alice, 'protect', 'files'),
        as(alice, 'invite', '--group', 'members', '--expires', '1h'),
        list(),
      ].map((args) => expectNo(args, 'unavailable')),
    );
  });

  it('exits with 2 when the arguments are wrong, and writes nothing', async () => {
    const add = (...flags) => ['add', bob.pub, '--group', 'members', ...flags];
    for (const [args, text] of [
      [as(alice, 'block', alice.priv.replace(/^-/, 'x')), 'public key'],
      [as(alice, 'protect', 'files/*'), 'already covers'],
      [as(alice, 'add', bob.pub, '--group', 'certificates'), 'Give the group'],
      [as(carol, ...add('--owner', alice.pub)), '--cert'],
      [as(alice, ...add('--cert', saved('x'))), '--owner'],
      [as(alice, ...add('--grop')), 'unknown option'],
      [as(alice, 'invite', '--group', 'members', '--expires', '2020-01-01'), 'future'],
      [['list', '--relay', relay.url], '--owner'],
    ])
      expectMisuse(await runCli(args), text);
    expect(await stored(relay, entry('members', bob))).to.equal(undefined);
  });
});
