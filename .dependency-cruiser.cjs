// The layers of src, as docs/internals.md describes them. `npm run lint` checks them.
const PURE = ['support', 'crypto', 'policy', 'certificate', 'pipeline'];
/** The two files that are the Node provider. Only entry points and hosts choose a provider. */
const NODE_PROVIDER = '^src/crypto/(node|node-threads)\\.ts$';

const folders = (...names) => `^src/(${names.join('|')})/`;
const forbid = (name, comment, from, to) => ({ name, comment, severity: 'error', from, to });

module.exports = {
  forbidden: [
    forbid('no-circle', 'Move what both files need into a third.', {}, { circular: true }),
    ...PURE.map((folder, at) =>
      forbid(
        'pure-imports-inward',
        `Each of ${PURE.join(', ')} imports only those before it.`,
        { path: folders(folder), pathNot: NODE_PROVIDER },
        { pathNot: folders(...PURE.slice(0, at + 1)) },
      ),
    ),
    forbid(
      'provider-imports-inward',
      'The Node provider may use Node and WebCrypto, and nothing else outside its layer.',
      { path: NODE_PROVIDER },
      { pathNot: [folders('support', 'crypto'), '@peculiar/webcrypto'], dependencyTypesNot: ['core'] },
    ),
    forbid(
      'provider-is-handed-in',
      'Take a `Signatures` as an argument, so that the code also runs in a browser.',
      { path: folders(...PURE, 'peer'), pathNot: NODE_PROVIDER },
      { path: NODE_PROVIDER },
    ),
    forbid(
      'peer-knows-no-host',
      'Ask for it through an interface in src/peer/host.ts.',
      { path: folders('peer') },
      { pathNot: folders(...PURE, 'peer') },
    ),
    forbid(
      'gun-knows-no-relay',
      'What both hosts need belongs in src/peer.',
      { path: folders('gun') },
      { path: folders('relay', 'cli') },
    ),
    forbid(
      'relay-knows-no-gun',
      'What both hosts need belongs in src/peer.',
      { path: folders('relay') },
      { path: folders('gun', 'cli') },
    ),
    forbid(
      'rooms-use-the-public-api',
      'Import it from src/index.ts. If it is not public yet, make it so.',
      { path: folders('rooms') },
      { pathNot: [folders('rooms'), '^src/index\\.ts$', 'node_modules/(gun|hpke)/'] },
    ),
    forbid(
      'nothing-imports-rooms',
      "Rooms are no part of the plugin's bundle.",
      { pathNot: folders('rooms') },
      { path: folders('rooms') },
    ),
  ],
  options: {
    // Counts type imports too.
    tsPreCompilationDeps: true,
    doNotFollow: { path: 'node_modules' },
  },
};
