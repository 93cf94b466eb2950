// The source of the stores and transfers.
import { loadSource } from '../support/source.mjs';

export const { bundle, source } = loadSource([
  'relay/purging/removal',
  'relay/stores/lmdb/rewrite',
  'relay/stores/open',
  'relay/stores/usage',
  'relay/transfer/upgrade',
  'relay/transfer/radisk-writer',
  'pipeline/public',
  'crypto/signatures',
  'crypto/node',
  'peer/options',
]);
