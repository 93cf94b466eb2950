// Ready questions, as the forms would hold them. Each link is delegated from the one before.

const OWN_PLACE = { issuer: '@Alice', certificants: '@Bob', policy: '{"?": "posts/*"}' };
const INBOX = { issuer: '@Alice', certificants: '*', policy: '{"*": "inbox"}' };
const SHORT_TEXT = '{"?": "posts/*", "fields": {"text": {"type": "string", "maxLength": 20}}}';
const OWN_COMMENTS =
  '{"path": "cards/*/comments/*@$writer", "fields": {"text": {"type": "string", "maxLength": 200}}}';
const SHA_256_OF_HELLO = '2cf24dba5fb0a30e26e83b2ac5b9e29e1b161e5c1fa7425e73043362938b9824';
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
  {
    title: 'Members only',
    links: [{ ...OWN_PLACE, certificants: 'group:members' }],
    write: { ...write('@Carol', 'posts/@Carol/first'), groups: '{"members": ["@Bob"]}' },
  },
  {
    title: 'Too long',
    links: [{ ...OWN_PLACE, policy: SHORT_TEXT }],
    write: { ...write('@Bob', 'posts/@Bob/first/text'), value: 'More than twenty characters' },
  },
  {
    title: 'A frozen entry',
    links: [{ ...INBOX, policy: '{"#": "log", "frozen": true}' }],
    write: { ...write('@Bob', `log/${SHA_256_OF_HELLO}`), value: 'hello' },
  },
  {
    title: 'Your comment on any card',
    links: [{ ...INBOX, policy: OWN_COMMENTS }],
    write: { ...write('@Bob', 'cards/7/comments/first@@Bob/text'), value: 'Done' },
  },
  {
    title: 'Erasing, not writing',
    links: [{ ...OWN_PLACE, policy: '{"path": "cards/*", "erase": "only"}' }],
    write: { ...write('@Bob', 'cards/7'), action: 'erase' },
  },
];
