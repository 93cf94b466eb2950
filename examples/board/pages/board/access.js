// All of the board's access logic. Nothing here checks a permission: the plugin does, in each browser and on the relay.

export const MAX_LENGTH = 2000;
export const DAY = 86_400_000;

const BANNED = 'banned';
const YES_OR_NO = { '*': { type: 'boolean' } };

/** One certificate for each group, however many people are in it. The owner needs none. */
const RIGHTS = {
  members: {
    policy: { '?': 'posts/*', fields: { '*': { type: 'string', maxLength: MAX_LENGTH } } },
    lifetime: 365 * DAY,
  },
  moderators: {
    policy: [
      { '#': 'members', fields: YES_OR_NO },
      { '#': BANNED, fields: YES_OR_NO },
    ],
    lifetime: 90 * DAY,
  },
};

/** Resolves once this device has stored the value, or a relay has. */
const put = (chain, value, cert) =>
  new Promise((resolve, reject) => {
    chain.put(value, ({ err, code }) => (err ? reject({ message: err, code }) : resolve()), { cert });
  });

/** What the logged-in user can attempt on `owner`'s board. */
export function createAccess(gun, owner) {
  const certificates = gun.certificates();
  const graph = gun.user(owner);
  const me = gun.user().is.pub;

  /** A certificate that has ended is better than none, because its refusal says why. */
  async function certFor(group) {
    if (me === owner) return undefined;
    const issued = (await certificates.list(owner)).filter((each) => each.certificants.group === group);
    return (issued.find(({ status }) => status === 'active') ?? issued[0])?.cert;
  }

  const asModerator = async (options) => ({ ...options, owner, cert: await certFor('moderators') });

  async function grant(group) {
    const { policy, lifetime } = RIGHTS[group];
    const options = { expiry: Date.now() + lifetime, block: BANNED };
    await certificates.publish(await SEA.certify({ group }, policy, gun.user(), null, options));
  }

  /** Adds who made each key's entry in a list, and when. */
  const withAuthors = (list, keys) =>
    Promise.all(
      keys.map(async (key) => ({ key, ...(await certificates.authorOf(graph.get(list).get(key))) })),
    );

  return {
    async create(title) {
      await Promise.all(Object.keys(RIGHTS).map(grant));
      await put(graph.get('title'), title);
    },
    grant,
    revoke: (cert) => certificates.revoke(cert),

    /** Posts or edits a message, or deletes it with `null`. */
    write: async (id, text) => put(graph.get('posts').get(me).get(id), text, await certFor('members')),

    /** Publishing lists the invitation on the access page, and leaves its secret out. */
    async invite(lifetime) {
      const options = await asModerator({ expiry: Date.now() + lifetime, block: BANNED });
      const token = await certificates.invite('members', options);
      await certificates.publish(token);
      return token;
    },
    join: (token) => certificates.join(token),

    add: async (key, group) => certificates.add(key, group, await asModerator()),
    remove: async (key, group) => certificates.remove(key, group, await asModerator()),
    block: async (key) => certificates.block(key, await asModerator({ list: BANNED })),
    unblock: async (key) => certificates.unblock(key, await asModerator({ list: BANNED })),

    /** Who may do what, until when, and what was taken away. */
    async overview() {
      const [members, moderators, removed, dismissed, blocked] = await Promise.all([
        certificates.members('members', owner),
        certificates.members('moderators', owner),
        certificates.removed('members', owner).then((keys) => withAuthors('members', keys)),
        certificates.removed('moderators', owner).then((keys) => withAuthors('moderators', keys)),
        certificates.blocked(owner, BANNED).then((keys) => withAuthors(BANNED, keys)),
      ]);
      const issuers = [...new Set([owner, ...moderators, ...dismissed.map(({ key }) => key)])];
      const issued = (await Promise.all(issuers.map((key) => certificates.list(key)))).flat();
      const revoked = (await Promise.all(issuers.map((key) => certificates.revoked(key)))).flat();
      return { members, moderators, removed, dismissed, blocked, issued, revoked };
    },
  };
}
