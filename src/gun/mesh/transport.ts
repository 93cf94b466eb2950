/** One of GUN's peers, as a transport. */
import type { Transport } from '../../peer/host';
import type { Message } from '../../peer/wire/message';
import { newContext, type GunMessage, type GunPeer, type Socket } from '../internals';
import type { Junction } from '../junctions';

export class PeerTransport implements Transport {
  #paused?: Socket;
  #hooked?: Socket;

  constructor(
    private readonly peer: GunPeer,
    private readonly outward: Junction<GunMessage>,
  ) {}

  /** Through the application's `out` middleware, which may add what its relay asks for, such as a token. */
  send(message: Message): void {
    this.outward.pass({ ...message, _: newContext({ to: this.peer }) });
  }

  sendFrame(text: string): void {
    if (this.peer.say) this.peer.say(text);
    else this.peer.wire?.send(text);
  }

  unsent(): number {
    return this.peer.wire?.bufferedAmount ?? 0;
  }

  setPaused(paused: boolean): void {
    const socket = paused ? this.peer.wire?._socket : undefined;
    if (socket === this.#paused) return;
    const before = this.#paused;
    this.#paused = socket;
    before?.resume();
    if (!socket) return;
    socket.pause();
    if (socket === this.#hooked) return;
    // `ws` 7 resumes a socket whenever its own buffer drains.
    this.#hooked = socket;
    socket.on('resume', () => this.#paused === socket && socket.pause());
  }

  cut(): void {
    this.peer.wire?.terminate?.();
  }

  localAddress(): ReturnType<Transport['localAddress']> {
    const { localAddress: ip, localPort: port } = this.peer.wire?._socket ?? {};
    return ip === undefined || port === undefined ? undefined : { ip, port };
  }
}
