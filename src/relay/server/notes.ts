/** A peer's notes in the relay's store. */
import type { Notes } from '../../peer/host';
import type { Store } from '../stores/store';
import type { Committer } from '../commits/committer';

export function notesInStore(store: Store, committer: Committer): Notes {
  return {
    read: (name) => store.note(name),
    write: (name, text) => void committer.commit({ fields: [], kind: 'records', notes: { [name]: text } }),
  };
}
