/** The places in GUN's lists of listeners where the plugin steps in. An application's middleware lies between them. */
import { unrecognised, type GunMessage, type GunModule, type Listener, type Root } from './internals';

/** A listener of the plugin's. Until it is given a handler, it passes everything on. */
export class Junction<T> {
  handle: (event: T) => void = (event) => this.pass(event);
  readonly #listener: Listener<T>;

  constructor(before: Listener<T>) {
    const { back = unrecognised('listeners') } = before;
    this.#listener = { next: (event) => this.handle(event), to: before, back };
    back.to = before.back = this.#listener;
  }

  /** Passes an event on to the listeners that follow. */
  pass(event: T): void {
    this.#listener.to.next(event);
  }
}

/** An instance, or the GUN module itself. */
type Emitter = Partial<Pick<Root, 'tag'>> | Pick<GunModule, 'tag'>;

export function listenersOf<T>(root: Emitter, event: string): Listener<T>[] {
  const all: Listener<T>[] = [];
  for (
    let listener = root.tag?.[event]?.to as Listener<T> | undefined;
    listener?.back;
    listener = listener.to
  )
    all.push(listener);
  return all;
}

/** Ahead of every other listener. */
export function first<T>(root: Emitter, event: string): Junction<T> {
  return new Junction(listenersOf<T>(root, event)[0] ?? unrecognised(`"${event}" listeners`));
}

/** Ahead of every listener of the module, so that one which does not pass the event on cannot keep it from the plugin. */
export function firstInModule(Gun: GunModule, event: 'opt' | 'create'): Junction<Root> {
  // The list may be empty, and a junction needs a listener to stand before.
  Gun.on(event, function (root) {
    this.to.next(root);
  });
  return first(Gun, event);
}

/** After the middleware and ahead of GUN's core, which is the one function that hears both `in` and `out` for the root. */
export function beforeCore(root: Root, event: 'in' | 'out'): Junction<GunMessage> {
  const others = listenersOf<GunMessage>(root, event === 'in' ? 'out' : 'in');
  const core = listenersOf<GunMessage>(root, event).findLast(
    ({ next, as }) => as === root && others.some((other) => other.next === next),
  );
  return new Junction(core ?? unrecognised('core'));
}
