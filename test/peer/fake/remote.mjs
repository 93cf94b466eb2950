import { randomUUID } from 'node:crypto';
import { graphOf, signBytes } from '../../support/signing.mjs';
import { FakeTransport, OWN_URL } from './transport.mjs';

/** The far end of one of a host's connections, played by the test. Each step resolves when the host is idle again. */
export class Remote {
  transport = new FakeTransport();
  #host;

  constructor(host, direction) {
    this.#host = host;
    this.connection = host.peer.connections.create(this.transport, direction);
    this.transport.onCut = () => this.close();
  }

  get heard() {
    return this.transport.sent;
  }

  /** The messages that brought a field. */
  carrying({ soul, key, value }) {
    return this.heard.filter(({ put }) => put?.[soul]?.[key] === value);
  }

  saw(field) {
    return this.carrying(field).length > 0;
  }

  answersTo(id) {
    return this.heard.filter((message) => message['@'] === id);
  }

  /** The plugin's one-hop messages of one kind. */
  told(op) {
    return this.heard.filter((message) => message.op === op);
  }

  /** The host's requests to watch a soul, or any. */
  watches(soul) {
    return this.heard.filter(({ watch, get }) => watch && (!soul || get['#'] === soul));
  }

  open() {
    this.#host.peer.connections.opened(this.connection);
    return this;
  }

  close() {
    if (this.connection.open) this.#host.peer.connections.closed(this.connection);
  }

  frame(text) {
    this.#host.frames.hear(text, this.connection);
  }

  /** Resolves with the message's id. */
  async send(message) {
    const id = message['#'] ?? randomUUID();
    this.frame(JSON.stringify({ '#': id, ...message }));
    await this.#host.clock.settle();
    return id;
  }

  /** Resolves with the id, for a put whose answer is to come later. */
  offer(...fields) {
    return this.send({ put: graphOf(fields) });
  }

  /** Resolves with the answer, if one comes without time passing. So does `get`. */
  async put(...fields) {
    return this.answersTo(await this.offer(...fields))[0];
  }

  async get({ soul, key }, more) {
    return this.answersTo(await this.send({ get: { '#': soul, '.': key }, ...more }))[0];
  }

  tell(op, body) {
    return this.send({ dam: 'certify', op, ...body });
  }

  /** Answers every watch so far, with those of `fields` that it asks for. */
  async answerWatches(...fields) {
    for (const { '#': id, get } of this.watches()) {
      const found = fields.filter(({ soul }) => soul === get['#']);
      await this.send({ '@': id, put: found.length ? graphOf(found) : undefined });
    }
  }

  /** From now on, answers each watch at once with "not found", or as withheld if `withholds` says so of its query. */
  havingNoRecords(withholds = () => false) {
    this.transport.onFrame = (text) => {
      for (const { '#': id, watch, get } of [JSON.parse(text)].flat())
        if (watch)
          this.#host.clock.soon(() =>
            this.frame(JSON.stringify({ '@': id, withheld: withholds(get) || undefined })),
          );
    };
    return this;
  }

  /** Sends fields as the answer to some read. */
  answerWith(...fields) {
    return this.send({ '@': randomUUID(), put: graphOf(fields) });
  }

  /** Proves a key as a 'reader' or a 'relay'. `changes` alters the proof. Resolves with the welcome. */
  async prove(capacity, pair, changes) {
    await this.tell('hello', { round: 1, serves: capacity === 'relay', [capacity]: pair.pub });
    const { nonce } = this.told('challenge').at(-1);
    const url = changes?.url ?? OWN_URL;
    const signature = signBytes(Buffer.from(`gun-certify proof 1\n${capacity}\n${nonce}\n${url}`), pair);
    await this.tell('proof', { nonce, url, [capacity]: signature, ...changes });
    return this.told('welcome').at(-1);
  }
}
