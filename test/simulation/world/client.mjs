// A device with an application on it, which keeps the owner's data on screen and does what its user says.
import { Fields } from '../../peer/fake/fields.mjs';
import { READERS } from '../model.mjs';
import { ClientHost } from './client-host.mjs';
import { Run } from './scheduler.mjs';

export class Client {
  skew = 0;

  constructor(world, name, user, relays) {
    Object.assign(this, { world, name, user, relays, pair: world.cast.pairs[user] });
    this.loseDisk();
  }

  start() {
    const { source, scheduler, witness, history, without } = this.world;
    const run = (this.run = new Run(scheduler, this));
    run.soon(() => {
      const host = (this.host = new ClientHost(source, run, this.disk, this.pair, {
        without,
        answersReads: history.clientsAnswer,
      }));
      const { peer } = host;
      this.handle = peer.handle((fields, author) => this.#put(fields, author));
      this.handle.on('confirm', (event) => witness.confirmed(this, event));
      this.handle.on('reject', (event) => witness.rejected(this, event));
      host.clock.onCorrected.add(() => peer.connections.trusted().length && witness.heardTime(this));
      peer.prover.onRights.add((connection) => this.#read(connection));
      peer.rollback.onReopened.add(() => peer.connections.trusted().forEach((relay) => this.#read(relay)));
      for (const relay of this.relays) this.#name(relay, host, run);
      peer.delivery.start();
      for (const soul of this.world.dataSouls) host.load({ soul }, 'answer');
      if (!history.steps.some((step) => step.do === 'present')) this.present();
    });
  }

  loseDisk() {
    this.disk = { fields: new Fields(this.world.source), shelf: new Map() };
  }

  /** A refusal on the device itself is the user's answer. Anything else that is thrown is a fault. */
  act(task) {
    this.run.soon(() =>
      task().catch((thrown) => (thrown.code && !thrown.cause) || this.world.fail(thrown.stack)),
    );
  }

  /** A nested put also writes the pointers to its node. */
  write(place, value, cert, isNested) {
    const { soul, key } = this.world.cast.addressOf(place);
    const state = this.host.clock.now();
    const [root, ...names] = soul.split('/');
    const way = (isNested ? names : []).map((name, depth) => {
      const parent = [root, ...names.slice(0, depth)].join('/');
      return { soul: parent, key: name, value: { '#': `${parent}/${name}` }, state };
    });
    const author = { pair: this.pair, cert: this.world.cast.certificates[cert] };
    return this.#put([...way, { soul, key, value, state }], author, true);
  }

  /** A reader does this at its start, unless the history says when. */
  present() {
    const { certificates, pairs } = this.world.cast;
    const cert = certificates[READERS[this.user]];
    if (cert) this.act(() => this.handle.present(cert, pairs.owner));
  }

  async #put(fields, author, isDatedByClock) {
    const { witness } = this.world;
    const { soul, key } = fields.at(-1);
    const put = witness.attempted(this, fields.at(-1), author);
    const signed = await this.host.put(fields, author, isDatedByClock);
    witness.acknowledged(put, signed.find((field) => field.soul === soul && field.key === key).state);
    return { relayed: false };
  }

  #read({ transport }) {
    const { source, dataSouls } = this.world;
    transport.send(dataSouls.map((soul) => ({ '#': source.newId(), get: { '#': soul } })));
  }

  #name({ url }, { peer: { connections }, frames }, run) {
    const { source, network } = this.world;
    let socket;
    const sendFrame = (text) => socket?.send(text);
    const send = (message) => sendFrame(JSON.stringify(message));
    const connection = connections.create({ send, sendFrame, unsent: () => 0, setPaused() {} }, 'outbound');
    const dial = (tries) => {
      const dialled = network.dial(run, url);
      dialled.on('open', () => {
        [socket, tries] = [dialled, 0];
        connections.opened(connection);
        this.#read(connection);
      });
      dialled.on('message', (text) => frames.hear(text, connection));
      dialled.on('close', () => {
        socket = undefined;
        if (connection.open) connections.closed(connection);
        connections.stopExpecting(url);
        run.after(source.redialDelay(tries), () => dial(tries + 1));
      });
    };
    connections.name(connection, url);
    connections.expect(url);
    dial(0);
  }
}
