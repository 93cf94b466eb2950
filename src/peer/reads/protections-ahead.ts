/** The protection travels ahead of the data: a connection gets an owner's protections before any protected field. */
import type { Signatures } from '../../crypto/signatures';
import { protectionsSoul } from '../../pipeline/records';
import { BoundedMap, detached } from '../../support/bounded-map';
import { TABLE_SIZES } from '../../support/table-sizes';
import type { Connection, Session } from '../connections/connection';
import { fieldsOf } from '../held';
import type { Holdings } from '../host';
import { toGraph } from '../wire/graph';

export class ProtectionsAhead {
  /** By owner: the number and dates of the protections that were sent. */
  readonly #sent = new WeakMap<Session, BoundedMap<string, string>>();

  constructor(
    private readonly holdings: Holdings,
    private readonly signatures: Signatures,
  ) {}

  send(owner: string, to: Connection): void {
    const fields = fieldsOf(this.holdings, { soul: protectionsSoul(owner) });
    const version = `${fields.length} ${fields.reduce((sum, { state }) => sum + state, 0)}`;
    const sent =
      this.#sent.get(to.session) ?? new BoundedMap<string, string>(TABLE_SIZES.protectionsSentPerSession);
    if (sent.get(owner) === version) return;
    // What is queued for a socket that has yet to open can be overtaken.
    if (to.open) this.#sent.set(to.session, sent);
    sent.set(detached(owner), version);
    to.transport.send({ '#': this.signatures.nonce(9), put: toGraph(fields) });
  }

  /** A peer has refused something, which may have been a protection. */
  sendAgain(to: Connection): void {
    this.#sent.delete(to.session);
  }
}
