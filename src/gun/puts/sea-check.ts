/** SEA's own `put` listener, which keeps its say over public souls. */
import type { Message } from '../../peer/wire/message';
import type { Field } from '../../pipeline/field';
import { orTimeout, signal } from '../../support/async';
import { refuse } from '../../support/errors';
import { unrecognised, type FieldMessage, type Listener, type Root } from '../internals';

const SEA_TIMEOUT_MS = 2000;
const WRONG_HASH = 'Data hash not same as hash!';

function findListener(root: Root): Listener<FieldMessage> {
  let listener = root.tag.put?.to as Listener<FieldMessage> | undefined;
  // Minifiers rename the function, but not the checks that hang on it.
  while (listener && !['pub', 'alias', 'hash', 'any'].every((part) => part in listener!.next))
    listener = listener.to;
  return listener ?? unrecognised('SEA check');
}

export class SeaCheck {
  readonly #listener: Listener<FieldMessage>;
  readonly #check: Listener<FieldMessage>['next'];

  constructor(private readonly root: Root) {
    this.#listener = findListener(root);
    this.#check = this.#listener.next;
  }

  /** Has `allows` decide in SEA's place, for the souls that `isOurs`. */
  replaceFor(isOurs: (soul: string) => boolean, allows: (message: FieldMessage) => boolean): void {
    const listener = this.#listener;
    listener.next = (message) => {
      if (!isOurs(message.put['#'])) this.#check.call(listener, message);
      else if (allows(message)) listener.to.next(message);
    };
  }

  /** Whether SEA has a check of its own for a public soul. */
  covers(soul: string): boolean {
    return soul.startsWith('~@') || soul.includes('#') || Boolean(this.root.opt.secure);
  }

  /** Runs the check ahead of time, because a refusal in its usual place would stop the whole message. */
  async ask({ soul, key, value, state }: Field): Promise<void> {
    // No hash has a minus sign, and SEA's hexadecimal reader throws on one.
    const isHashed = soul.includes('#') && !soul.startsWith('~@');
    if (isHashed && key.includes('-', key.lastIndexOf('#') + 1)) refuse('malformed', WRONG_HASH);
    const verdict = signal<unknown>();
    const as = {
      opt: { secure: this.root.opt.secure },
      on: (_: string, ack: Message) => verdict.fire(ack.err),
    };
    const listener = { as, to: { next: () => verdict.fire(true) } } as unknown as Listener<FieldMessage>;
    this.#check.call(listener, { '#': '', put: { '#': soul, '.': key, ':': value, '>': state } });
    const answer = await orTimeout(verdict.promise, SEA_TIMEOUT_MS);
    if (answer !== true) refuse('malformed', typeof answer === 'string' ? answer : WRONG_HASH);
  }
}
