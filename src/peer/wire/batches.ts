/** The messages in a frame. GUN hears each item of a list as a frame, and older clients and ports send lists of JSON texts. */
import { CertifyError } from '../../support/errors';
import { isRecord, parseJson, Tally } from '../../support/json';
import { DEFAULT_LIMITS, MIB } from '../../support/limits';

const BAD_FRAME = new CertifyError('malformed', 'DAM JSON parse error. Send JSON messages.');
export const BIG_FRAME = new CertifyError(
  'too-large',
  'Message too big! Send fewer fields at once, or nest them less deeply.',
);

const MAX_LISTS_DEEP = 8;
/** A text that fails to parse costs far more than its length. */
const MAX_FAULTS = 16;
const LONG_FRAME_LIMITS = { ...DEFAULT_LIMITS, depth: 1024 };

export interface Batch {
  messages: Record<string, unknown>[];
  /** Why the frame, or some of it, could not be read. */
  faults: CertifyError[];
}

/** A small frame is parsed at any depth, so that its good fields count and its bad ones get their answer. */
function parse(text: string, tally: Tally | undefined): unknown {
  try {
    return (tally ? parseJson(text, LONG_FRAME_LIMITS, tally) : JSON.parse(text)) ?? BAD_FRAME;
  } catch (thrown) {
    return thrown instanceof CertifyError ? BIG_FRAME : BAD_FRAME;
  }
}

/** Takes a frame's text, or what a transport has parsed already. Like GUN, it passes over items that are no messages. */
export function readBatch(frame: unknown): Batch {
  const batch: Batch = { messages: [], faults: [] };
  // The texts inside a long frame share its bounds.
  const tally = typeof frame === 'string' && frame.length <= MIB ? undefined : new Tally();
  const add = (item: unknown, depth: number): void => {
    if (batch.faults.length >= MAX_FAULTS) return;
    if (item instanceof CertifyError) batch.faults.push(item);
    else if (isRecord(item)) batch.messages.push(item);
    else if (typeof item === 'string' && /^[[{]/.test(item)) add(parse(item, tally), depth);
    else if (Array.isArray(item) && depth >= MAX_LISTS_DEEP) batch.faults.push(BIG_FRAME);
    else if (Array.isArray(item)) for (const inner of item) add(inner, depth + 1);
  };
  add(typeof frame === 'string' ? parse(frame, tally) : frame, 0);
  return batch;
}
