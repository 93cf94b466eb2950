/** What a reader of files hands to an import. */
import { isValue, type Field } from '../../pipeline/field';
import type { Code } from '../../support/errors';
import { isNumber } from '../../support/json';

/** Something that was not imported, and why. */
export interface LeftOut {
  code: Code;
  message: string;
  soul?: string;
  key?: string;
  /** Its line in an export. */
  line?: number;
}

export type Found = Field | LeftOut;

export function fieldOf({ soul, key, state, value }: Record<string, unknown>): Field | undefined {
  const isField = typeof soul === 'string' && typeof key === 'string' && isNumber(state) && isValue(value);
  return isField ? { soul, key, state, value } : undefined;
}
