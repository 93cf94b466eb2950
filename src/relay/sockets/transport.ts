/** A WebSocket as a transport. What is sent in one turn of the event loop shares a frame. */
import type { Socket } from 'node:net';
import type { WebSocket } from 'ws';
import type { Transport } from '../../peer/host';
import type { Message } from '../../peer/wire/message';

/** A frame ends with the message that takes it past this. */
const FRAME_LENGTH = 256 * 1024;

/**
 * Megabytes can lie in the buffers of the system and of a proxy, where their progress cannot be seen. Pings among them
 * make a slow reader answer as it goes.
 */
const PING_EVERY = 64 * 1024;

/** An update goes to many subscribers, and is encoded once. */
const encodings = new WeakMap<Message, Buffer>();
const [OPEN, COMMA, CLOSE] = [Buffer.from('['), Buffer.from(','), Buffer.from(']')];

function encode(message: Message): Buffer {
  let bytes = encodings.get(message);
  if (!bytes) encodings.set(message, (bytes = Buffer.from(JSON.stringify(message))));
  return bytes;
}

/** The subscribers of one node are flushed in a row, mostly with the same batch. This is kept until the next turn. */
let latest: { batch: Buffer[]; frame: Buffer } | undefined;

function frameOf(batch: Buffer[]): Buffer {
  if (batch.length === 1) return batch[0]!;
  if (latest?.batch.length === batch.length && latest.batch.every((message, at) => message === batch[at]))
    return latest.frame;
  if (!latest) setImmediate(() => (latest = undefined));
  latest = { batch, frame: joined(batch) };
  return latest.frame;
}

function joined(batch: Buffer[]): Buffer {
  const parts: Buffer[] = [];
  for (const message of batch) parts.push(parts.length ? COMMA : OPEN, message);
  parts.push(CLOSE);
  return Buffer.concat(parts);
}

export class SocketTransport implements Transport {
  #webSocket?: WebSocket;
  #socket?: Socket;
  #batch: Buffer[] = [];
  #length = 0;
  #sincePing = 0;
  /** What had crossed the socket when it was last looked at. */
  #progress = '';

  /** `address` is that of a client who dialled in. */
  constructor(readonly address?: string) {}

  /** A dialled peer's transport gets a new socket at each reconnection. */
  attach(webSocket: WebSocket, socket: Socket): void {
    this.#webSocket = webSocket;
    this.#socket = socket;
    this.#progress = '';
  }

  detach(): void {
    this.#webSocket = this.#socket = undefined;
    this.#batch = [];
    this.#length = 0;
  }

  send(message: Message): void {
    if (!this.#webSocket) return;
    const bytes = encode(message);
    // A large message travels alone, so that no frame is too large for a peer that would take each of its messages.
    if (bytes.length > FRAME_LENGTH) this.flush();
    if (this.#batch.push(bytes) === 1) setImmediate(() => this.flush());
    this.#length += bytes.length;
    if (this.#length > FRAME_LENGTH) this.flush();
  }

  flush(): void {
    const batch = this.#batch;
    if (!batch.length) return;
    this.#batch = [];
    this.#length = 0;
    this.#write(frameOf(batch));
  }

  sendFrame(text: string): void {
    this.#write(Buffer.from(text));
  }

  unsent(): number {
    return this.#length + (this.#webSocket?.bufferedAmount ?? 0);
  }

  backlog(): number {
    return this.#socket ? backlogOf(this.#socket) : 0;
  }

  setPaused(paused: boolean): void {
    const webSocket = this.#webSocket;
    if (!webSocket || webSocket.isPaused === paused) return;
    if (paused) webSocket.pause();
    else webSocket.resume();
  }

  cut(): void {
    this.#webSocket?.terminate();
  }

  /** Sends what is left, and closes politely. */
  close(): void {
    this.flush();
    this.#webSocket?.resume();
    this.#webSocket?.close(1001);
  }

  localAddress(): ReturnType<Transport['localAddress']> {
    const { localAddress: ip, localPort: port } = this.#socket ?? {};
    return ip === undefined || port === undefined ? undefined : { ip, port };
  }

  /**
   * Cuts a socket whose other end has vanished since the last call, so that a trusted relay is dialled again. A pong
   * can be stuck behind a long upload or download, so any progress counts, and so does not being read from.
   */
  probe(): void {
    const [webSocket, socket] = [this.#webSocket, this.#socket];
    if (!webSocket || !socket) return;
    const progress = (): string => `${socket.bytesRead} ${backlogOf(socket)}`;
    const isWaitingForUs = webSocket.isPaused && !socket.writableLength;
    if (progress() === this.#progress && !isWaitingForUs) return webSocket.terminate();
    webSocket.ping();
    this.#progress = progress();
  }

  #write(frame: Buffer): void {
    const webSocket = this.#webSocket;
    if (!webSocket || webSocket.readyState !== webSocket.OPEN) return;
    for (let at = 0; at < frame.length; at += PING_EVERY) {
      const fragment = frame.subarray(at, at + PING_EVERY);
      webSocket.send(fragment, { binary: false, fin: at + PING_EVERY >= frame.length });
      if ((this.#sincePing += fragment.length) < PING_EVERY) continue;
      this.#sincePing = 0;
      webSocket.ping();
    }
  }
}

/** `writableLength` moves only when a whole write has gone, which for one large frame can take minutes. */
function backlogOf(socket: Socket): number {
  const { _handle: handle } = socket as { _handle?: { writeQueueSize?: number } };
  return handle?.writeQueueSize ?? socket.writableLength;
}
