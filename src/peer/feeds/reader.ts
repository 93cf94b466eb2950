/** What the sources of a feed's items have in common: each fills the window, one pass at a time, until it is stopped. */
import { asRefusal, type CertifyError } from '../../support/errors';
import { Hook } from '../../support/hook';
import { isBeyond } from './keys';
import type { Window } from './window';

export abstract class Reader {
  /** `isComplete` or `error` has changed. */
  readonly onProgress = new Hook();
  /** Whether it has given the window all that it has for it. */
  isComplete = false;
  error?: CertifyError;
  protected isStopped = false;
  /** The last key that it has read, and whether it has none beyond that. */
  protected reached?: string;
  protected isAtEnd = false;
  #passes?: Promise<void>;
  #isDue = false;
  #isRestartDue = false;

  constructor(protected readonly window: Window) {}

  /** Reads whatever the window lacks. */
  fill(): Promise<void> {
    this.#isDue = true;
    return (this.#passes ??= this.#run());
  }

  /** Reads the window again from its start. */
  restart(): void {
    this.#isRestartDue = true;
    void this.fill();
  }

  /** The window has let go of what lies beyond a key. */
  retreat(key: string): void {
    if (!this.isAtEnd && (this.reached === undefined || !isBeyond(this.reached, key, this.window.span)))
      return;
    [this.reached, this.isAtEnd] = [key, false];
  }

  /** A full window has lost items. A source that may have others is not complete until it has looked. */
  hearShortage(): void {
    if (this.lacking) this.isComplete = false;
  }

  /** Whether it has stopped short of the list's end, and has yet to look for what the window now lacks. */
  get hasUnread(): boolean {
    return this.reached !== undefined && this.lacking > 0;
  }

  stop(): void {
    this.isStopped = true;
  }

  /** How many items it has yet to find. */
  protected get lacking(): number {
    return this.isAtEnd || this.isStopped ? 0 : this.window.lackingBeyond(this.reached);
  }

  /** Reads until the window lacks nothing. Throws a refusal that is final until the next restart. */
  protected abstract pass(): Promise<void>;

  protected rewind(): void {
    [this.reached, this.isAtEnd] = [undefined, false];
  }

  async #run(): Promise<void> {
    await Promise.resolve();
    while (this.#isDue && !this.isStopped && (this.#isRestartDue || !this.error)) {
      const { error, window } = this;
      const { size } = window;
      if (this.#isRestartDue) this.rewind();
      this.#isDue = this.#isRestartDue = false;
      this.error = await this.pass().then(() => undefined, asRefusal);
      const { isComplete } = this;
      this.isComplete = !this.error && size === window.size;
      if (this.isComplete !== isComplete || this.error !== error) this.onProgress.call();
    }
    this.#passes = undefined;
  }
}
