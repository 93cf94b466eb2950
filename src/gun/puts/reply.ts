/** Decides which of the answers to a local put its callback gets, and when. */
import type { Caller } from '../../peer/delivery/unconfirmed';
import { answerTo, type Message } from '../../peer/wire/message';
import { CertifyError, report } from '../../support/errors';
import type { GunMessage } from '../internals';

const NOT_JOURNALLED = new CertifyError(
  'unavailable',
  'The put could not be kept for the relay, and a restart would lose it. Make room in storage.',
);

/** What is known of a put once it is kept for the relays. */
export interface Posting {
  hasStorage: boolean;
  /** Resolves with whether it is in the journal. */
  journalled: Promise<boolean>;
  /** Whether a relay is connected, or about to be. */
  isOnline(): boolean;
  isFromRelay(ack: GunMessage): boolean;
}

export class Reply implements Caller {
  #posting?: Posting;
  #hasFailedHere = false;
  #isAnswered = false;
  /** The answer did not come through GUN, which would still pass on another. */
  #isClosed = false;

  constructor(
    private readonly tell: (ack: GunMessage) => void,
    /** `'relay'` waits for a relay's last word. `'attempt'` takes a refusal that may pass as well. */
    private readonly wants: 'first' | 'relay' | 'attempt' = 'first',
  ) {}

  get isAnswered(): boolean {
    return this.#isAnswered;
  }

  follow(posting: Posting): void {
    this.#posting = posting;
  }

  /** The caller has stopped waiting. */
  close(): void {
    this.#isAnswered = this.#isClosed = true;
  }

  dependsOnRelay(): boolean {
    const isKeptHere = this.#posting?.hasStorage && !this.#hasFailedHere;
    return !this.#isAnswered && (this.wants === 'attempt' || !isKeptHere);
  }

  hear(answer: Message): void {
    // If GUN still listens, it passes the same answer on first, with all that its callbacks expect.
    queueMicrotask(() => {
      if (this.#isAnswered) return;
      this.close();
      try {
        this.tell(answer);
      } catch (thrown) {
        report(thrown);
      }
    });
  }

  /** Hears an answer on its way from GUN to the callback. */
  filter(ack: GunMessage & { lack?: boolean }, tell: (ack: GunMessage) => void = this.tell): void {
    const posting = this.#posting;
    const pass = (answer = ack): void => {
      if (this.#isClosed) return;
      this.#isAnswered = true;
      tell(answer);
    };
    if (!posting) return pass();
    if (this.wants !== 'first') return;
    if (ack.lack || posting.isFromRelay(ack)) return pass();
    const fail = (failure: GunMessage): void => {
      // A relay's storage is as good as this peer's.
      this.#hasFailedHere = true;
      if (!posting.isOnline()) pass(failure);
    };
    if (ack.err) return ack._?.via ? pass() : fail(ack);
    if (!posting.hasStorage) return pass();
    posting.journalled
      .then((isKept) => (isKept ? pass() : fail(answerTo(ack['@'], NOT_JOURNALLED))))
      .catch(report);
  }
}
