/** An export in JSON Lines: a first line that names the format, a line for each field, and a last that counts them. */
import type { Field } from '../../pipeline/field';
import { refuse } from '../../support/errors';
import { isRecord } from '../../support/json';
import { fieldOf, type Found } from './found';

const HEADER = { format: 'gun-certify-export', version: 1 };
const CHUNK = 64 * 1024;

/** In ASCII, so that no shell's code page can change it and no terminal can take it for a command. */
function lineOf(value: object): string {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `${JSON.stringify(value).replace(/[\x7f-\uffff]/g, escape)}\n`;
}

/** Writes nothing but the fields, so that the same fields give the same bytes. Resolves with their number. */
export async function writeLines(
  fields: AsyncIterable<Field>,
  write: (text: string) => Promise<void>,
): Promise<number> {
  let text = lineOf(HEADER);
  let count = 0;
  for await (const { soul, key, state, value } of fields) {
    text += lineOf({ soul, key, state, value });
    count++;
    if (text.length < CHUNK) continue;
    await write(text);
    text = '';
  }
  await write(text + lineOf({ end: true, fields: count }));
  return count;
}

function parseLine(text: string): Record<string, unknown> {
  try {
    const parsed: unknown = JSON.parse(text);
    return isRecord(parsed) ? parsed : {};
  } catch {
    return {};
  }
}

function checkHeader({ format, version }: Record<string, unknown>, line: number): void {
  if (format !== HEADER.format)
    refuse('malformed', `Line ${line} does not start an export. Give what "gun-certify export" wrote.`);
  if (version !== HEADER.version)
    refuse(
      'malformed',
      `This release reads version ${HEADER.version} of exports. Use the one that wrote this.`,
    );
}

/** Reads one export, or several in a row. It throws where it finds that lines are missing. */
export async function* readLines(lines: AsyncIterable<string>): AsyncGenerator<Found> {
  let line = 0;
  let hasEnded = false;
  /** The fields of the export under way, if there is one. */
  let count: number | undefined;
  for await (const given of lines) {
    line++;
    const text = given.trim();
    // Old Windows tools end a file with Ctrl-Z.
    if (!text || text === '\x1a') continue;
    const parsed = parseLine(text);
    if (count === undefined) {
      checkHeader(parsed, line);
      [count, hasEnded] = [0, false];
    } else if (parsed.end === true) {
      if (parsed.fields !== count)
        refuse(
          'malformed',
          `The export has ${count} fields, but line ${line} gives another number. Copy it again.`,
        );
      [count, hasEnded] = [undefined, true];
    } else {
      count++;
      const message = 'The line is not JSON with a soul, key, state and value. [malformed]';
      yield fieldOf(parsed) ?? { line, code: 'malformed', message };
    }
  }
  if (hasEnded) return;
  if (count === undefined) refuse('malformed', 'The export is empty.');
  refuse(
    'malformed',
    `The export is cut short at line ${line}, so the import is incomplete. Import a whole copy.`,
  );
}
