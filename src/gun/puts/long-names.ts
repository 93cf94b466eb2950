/** Warns, once, of a set's item that a stock relay may lose. Its Radisk names a file after the first field in it. */
import type { Connections } from '../../peer/connections/connections';
import type { ConfirmEvent, Events } from '../../peer/events';
import { SEPARATOR } from '../../peer/wire/graph';
import type { Field } from '../../pipeline/field';
import { ITEM_MARK, locate } from '../../policy/location';
import { warn } from '../../support/errors';

/** File systems take 255 bytes, and GUN adds 15 for a temporary file beside its default folder. */
const MAX_FILE_NAME = 240;

function isTooLong({ soul, key }: Field): boolean {
  const name = soul + SEPARATOR + key;
  // `encodeURIComponent` throws on a lone surrogate.
  return name.includes(ITEM_MARK) && encodeURIComponent(name.replace(/\p{Cs}/gu, '?')).length > MAX_FILE_NAME;
}

export class LongNames {
  #hasFound = false;

  constructor(
    private readonly connections: Connections,
    private readonly events: Events,
  ) {}

  check(fields: readonly Field[]): void {
    const field = this.#hasFound ? undefined : fields.find(isTooLong);
    if (!field) return;
    this.#hasFound = true;
    const listeners = this.events.listeners('confirm');
    // A relay that confirms a put has shown by then whether it has the plugin.
    const hear = ({ relay }: ConfirmEvent): void => {
      if (!this.connections.trusted().some(({ url, session }) => url === relay && !session.hasPlugin)) return;
      listeners.delete(hear);
      warn(
        `The relay ${relay} runs stock GUN, which can lose "${locate(field.soul, field.key).full}" and other data ` +
          "as its files grow, because that item's name is too long for a file. " +
          'Load gun-certify on the relay, or keep sets at short paths and outside other sets.',
      );
    };
    listeners.add(hear);
  }
}
