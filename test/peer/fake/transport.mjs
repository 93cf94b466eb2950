/** A `Transport` that keeps what it is given, and whose backlog is set by hand. */
export class FakeTransport {
  /** Each message that the peer has sent, as the other side would parse it. */
  sent = [];
  unsentBytes = 0;
  isPaused = false;
  onFrame = () => {};
  onCut = () => {};

  send(message) {
    this.sendFrame(JSON.stringify(message));
  }

  sendFrame(text) {
    this.sent.push(...[JSON.parse(text)].flat());
    this.onFrame(text);
  }

  unsent() {
    return this.unsentBytes;
  }

  setPaused(paused) {
    this.isPaused = paused;
  }

  cut() {
    this.onCut();
  }

  localAddress() {
    return { ip: '127.0.0.1', port: 8765 };
  }
}

/** The URL that a fake transport's address stands for. Nothing ever dials it. */
export const OWN_URL = 'ws://127.0.0.1:8765/gun';
