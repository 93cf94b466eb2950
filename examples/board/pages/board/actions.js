// Everything that the board writes. None of it checks a permission: the plugin does, here and on the relay.

/** A put as a promise, which rejects with `ack.err`. */
const put = (chain, value, cert) =>
  new Promise((resolve, reject) => {
    chain.put(value, (ack) => (ack.err ? reject(new Error(ack.err)) : resolve()), { cert });
  });

export function createActions(gun, pair, board) {
  const certificates = gun.certificates();
  const graph = gun.user(board.owner);

  return {
    setName: (name) => put(gun.user().get('name'), name),

    /** Anyone may ask to join, but only under their own key. */
    async create(title) {
      await certificates.publish(await SEA.certify('*', { '?': 'requests/*' }, pair));
      await put(graph.get('title'), title);
    },

    /** Asks `host` for a certificate: the owner to become a member, or a member to become their device. */
    async ask(host) {
      const [cert] = await certificates.find(board.owner, pair.pub, `requests/${pair.pub}`);
      await put(graph.get('requests').get(pair.pub), host, cert);
    },

    post: (author, text) =>
      put(
        graph.get('posts').get(author).get(crypto.randomUUID().slice(0, 8)),
        text,
        board.grantOf(pair.pub)?.cert,
      ),

    /** The owner gives a member a place of their own. A member passes that place on to a device. */
    async invite(guest, lifetime) {
      const expiry = lifetime ? Date.now() + lifetime : undefined;
      const cert =
        pair.pub === board.owner
          ? await SEA.certify(guest, { '?': 'posts/*' }, pair, null, { expiry })
          : await SEA.certify(guest, `posts/${pair.pub}`, pair, null, {
              expiry,
              parent: board.grantOf(pair.pub).cert,
            });
      // Otherwise the guest could keep using an earlier certificate that lasts longer.
      const earlier = board.issuedBy(pair.pub).get(guest);
      if (earlier) await certificates.revoke(earlier.cert);
      await certificates.publish(cert);
    },

    revoke: (guest) => certificates.revoke(board.issuedBy(pair.pub).get(guest).cert),
    block: (guest) => certificates.block(guest),
    unblock: (guest) => certificates.unblock(guest),
  };
}
