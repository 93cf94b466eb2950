/** Tells a relay's readers of the erasures over what they ask for, or have asked for. */
import type { Connection } from '../../peer/connections/connection';
import type { Held } from '../../peer/host';
import type { Serve } from '../../peer/reads/incoming-reads';
import type { Sender } from '../../peer/reads/sender';
import { toGraph } from '../../peer/wire/graph';
import { newId } from '../../peer/wire/message';
import { isErasure } from '../../pipeline/envelope';
import { MAX_ERASURE_DEPTH, placesOver } from '../../pipeline/erasing/places';
import type { Field } from '../../pipeline/field';
import { isRecordSoul } from '../../pipeline/records';
import { ownerOf } from '../../policy/location';
import { andThen } from '../../support/async';
import { asRefusal } from '../../support/errors';
import { textOf } from '../../support/json';
import { SoulTree } from '../../support/soul-tree';
import type { GunPeer, Root } from '../internals';
import type { Sockets } from '../mesh/sockets';
import type { Erasures } from './erasures';
import { closedSoul } from './memory-index';

export class ServedErasures {
  /** The nodes that AXE has subscribers for. Like AXE's own lists, it has no bound. */
  readonly #asked = new SoulTree(MAX_ERASURE_DEPTH);

  constructor(
    private readonly root: Root,
    private readonly memory: Held,
    private readonly erasures: Erasures,
    private readonly sender: Sender,
    private readonly sockets: Sockets,
  ) {}

  /** Answers a read of a closed place with the erasure and a "not found", and leaves any other read to `serve`. */
  before(serve: Serve): Serve {
    return (read, query, from) => {
      const place = { soul: textOf(query['#']) ?? '', key: textOf(query['.']) };
      if (!ownerOf(place.soul)) return serve(read, query, from);
      const work = andThen(this.erasures.stored.load([place]), () => {
        const over = placesOver(place).flatMap(({ soul, key }) => this.memory.fieldAt(soul, key) ?? []);
        const erasure = over.find(isErasure);
        if (this.root.axe?.up && !erasure) this.#asked.add(place.soul);
        if (!erasure) return serve(read, query, from);
        // No range of names has a soul such as `x~alice/cards`, so the sweep may have missed it.
        if (!place.soul.startsWith(`~${ownerOf(place.soul)}`)) this.erasures.sweeps.addNode(place.soul);
        // The erasure's own node has it to answer with, and some records outlast their account.
        const isEmpty = erasure.soul !== place.soul && !isRecordSoul(place.soul);
        return andThen(this.#tell(erasure, from), () =>
          isEmpty ? from.transport.send({ '#': newId(), '@': read['#'] }) : serve(read, query, from),
        );
      });
      return work?.catch((thrown: unknown) => from.answer(read, asRefusal(thrown)));
    };
  }

  /** AXE sends a new erasure only to those who have asked for its own place. Without AXE, every peer gets every put. */
  publish(erasure: Field, from: Connection | undefined): void {
    const peers = new Set<GunPeer>();
    for (const soul of [...this.#asked.within(closedSoul(erasure))])
      for (const peer of this.root.next?.[soul]?.route?.values() ?? []) peers.add(peer);
    for (const peer of peers) {
      const to = peer.wire && this.sockets.of(peer);
      if (to && to !== from) void this.#tell(erasure, to);
    }
  }

  /** It goes as a message of its own, because GUN takes an answer for what it asked. */
  #tell(erasure: Field, to: Connection): Promise<void> | undefined {
    return this.sender.send({ put: toGraph([erasure]) }, to);
  }
}
