// Ready questions, as the forms would hold them. Each link is delegated from the one before.

const OWN_PLACE = { issuer: '@Alice', certificants: '@Bob', policy: '{"?": "posts/*"}' };
const INBOX = { issuer: '@Alice', certificants: '*', policy: '{"*": "inbox"}' };
const write = (writer, path, at) => ({ owner: '@Alice', writer, path, at });

export const EXAMPLES = [
  { title: 'A place of your own', links: [OWN_PLACE], write: write('@Bob', 'posts/@Bob/first') },
  { title: "Someone else's place", links: [OWN_PLACE], write: write('@Bob', 'posts/@Carol/first') },
  {
    title: 'Too late',
    links: [{ ...INBOX, expiry: '2030-01-01T12:00' }],
    write: write('@Bob', 'inbox/hello', '2030-01-02T12:00'),
  },
  {
    title: 'Everyone but Carol',
    links: [{ ...INBOX, block: '@Carol' }],
    write: write('@Carol', 'inbox/hello'),
  },
  {
    title: 'A chain of two',
    links: [OWN_PLACE, { issuer: '@Bob', certificants: '@Carol', policy: 'posts/@Bob/drafts' }],
    write: write('@Carol', 'posts/@Bob/drafts/first'),
  },
];
