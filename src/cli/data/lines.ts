/** Reads a file of any size line by line, in UTF-8 or in the UTF-16 that PowerShell saves. */
import { open } from 'node:fs/promises';
import { quote } from '../../support/errors';
import { Misuse } from '../output';

/** The text starts with an ASCII character, so a zero byte shows UTF-16 even without its mark. */
function encodingOf([first, second]: Buffer): string {
  if (first === 0xfe || first === 0) return 'utf-16be';
  return first === 0xff || second === 0 ? 'utf-16le' : 'utf-8';
}

async function* decoded(chunks: AsyncIterable<Buffer>, name: string): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined;
  let waiting = Buffer.alloc(0);
  for await (const chunk of chunks) {
    waiting = Buffer.concat([waiting, chunk]);
    if (!decoder && waiting.length < 2) continue;
    decoder ??= new TextDecoder(encodingOf(waiting), { fatal: true });
    let text: string;
    try {
      text = decoder.decode(waiting, { stream: true });
    } catch {
      throw new Misuse(
        `${name} is not UTF-8 or UTF-16 text. Unpack it if it is compressed, or save it as UTF-8.`,
      );
    }
    waiting = Buffer.alloc(0);
    yield text;
  }
}

async function* split(texts: AsyncIterable<string>): AsyncGenerator<string> {
  let unfinished = '';
  for await (const text of texts) {
    const lines = text.split('\n');
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop()!;
    yield* lines;
  }
  if (unfinished) yield unfinished;
}

/** Opens a file, or standard input for `-`. */
export async function openLines(file: string): Promise<AsyncIterable<string>> {
  if (file === '-') return split(decoded(process.stdin, 'Standard input'));
  const handle = await open(file).catch(({ code }: NodeJS.ErrnoException) => {
    throw new Misuse(`${quote(file)} cannot be read (${code}). Give a path, or "-" for standard input.`);
  });
  return split(decoded(handle.createReadStream(), quote(file)));
}
