/** Hands a local put over for delivery once GUN has merged it. From then on its outboxes send it to the relays, not GUN. */
import type { Connections } from '../../peer/connections/connections';
import type { Unconfirmed } from '../../peer/delivery/unconfirmed';
import type { Held } from '../../peer/host';
import type { Field } from '../../pipeline/field';
import type { Context, GunMessage } from '../internals';
import type { Sockets } from '../mesh/sockets';
import type { Reply } from './reply';
import { whenMerged } from './stored';

export class Posts {
  constructor(
    private readonly unconfirmed: Unconfirmed,
    private readonly memory: Held & { hasStorage: boolean },
    private readonly connections: Connections,
    private readonly sockets: Sockets,
  ) {}

  get isTaking(): boolean {
    return this.unconfirmed.isTaking;
  }

  get isOnline(): boolean {
    return this.connections.trusted().length > 0 || this.connections.starting() !== undefined;
  }

  /** Call this before GUN merges the message, while memory still has what it replaces. */
  expect(message: GunMessage, context: Context, fields: readonly Field[], reply?: Reply): void {
    if (!fields.length || !this.isTaking) return;
    const replaced = fields.flatMap(({ soul, key }) => this.memory.fieldAt(soul, key) ?? []);
    const own = { ...message, put: undefined, _: undefined, $: undefined };
    whenMerged(context, () => {
      context.isPosted = true;
      const journalled = this.unconfirmed.post(own, fields, replaced, reply);
      const hasRelays = this.connections.trustsAny;
      reply?.follow({
        hasStorage: this.memory.hasStorage,
        // With no relay in sight, the local store's word is enough.
        journalled: hasRelays ? journalled : journalled.then(() => true),
        isOnline: () => this.isOnline,
        isFromRelay: ({ _: answer }) => answer?.via !== undefined && this.sockets.of(answer.via).trusted,
      });
    });
  }
}
