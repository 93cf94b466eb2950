/** Serves a folder of pages. A file is opened before anything is promised about it, and closed however the request ends. */
import { once } from 'node:events';
import { constants, type Stats } from 'node:fs';
import { open, stat, type FileHandle } from 'node:fs/promises';
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { lookup } from 'mrmime';

const ENCODINGS: Record<string, string | undefined> = { '.br': 'br', '.gz': 'gzip' };
const ABSENT = new Set<unknown>(['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP']);

interface Range {
  start: number;
  end: number;
}

function decoded(path: string): string {
  try {
    return decodeURI(path);
  } catch {
    // A file's name may have a bare percent sign.
    return path;
  }
}

/** The files that a URL may mean, best first. None is a dotfile, and so none lies outside the folder. */
function candidates(url: string): string[] {
  const path = decoded(url.split(/[?#]/)[0]!).replace(/\/$/, '');
  if (/(^|[/\\])\.|\0/.test(path)) return [];
  const stems = path ? [path, `${path}/index`] : ['/index'];
  return ['', '.html', '.htm'].flatMap((extension) => stems.map((stem) => stem + extension));
}

/** Opens a regular file. Opening a FIFO, even one put there after the check, must not hold up a thread. */
async function openFile(path: string): Promise<FileHandle | undefined> {
  try {
    return (await stat(path)).isFile()
      ? await open(path, constants.O_RDONLY | constants.O_NONBLOCK)
      : undefined;
  } catch (error) {
    if (ABSENT.has((error as NodeJS.ErrnoException).code)) return undefined;
    throw error;
  }
}

/** One range of bytes. HTTP lets a server answer any other kind with the whole file. */
function rangeOf(header: string | undefined, size: number): Range | undefined {
  const [, from, to] = /^bytes=(\d*)-(\d*)$/.exec(header ?? '') ?? [];
  if (from) return { start: Number(from), end: Math.min(to ? Number(to) : size, size - 1) };
  return to ? { start: Math.max(0, size - Number(to)), end: size - 1 } : undefined;
}

function headersOf(name: string, { size, mtime }: Stats): OutgoingHttpHeaders {
  const encoding = ENCODINGS[name.slice(-3)];
  const type = lookup(encoding ? name.slice(0, -3) : name) ?? '';
  return {
    'content-type': type === 'text/html' ? 'text/html;charset=utf-8' : type,
    ...(encoding && { 'content-encoding': encoding }),
    'last-modified': mtime.toUTCString(),
    etag: `W/"${size}-${mtime.getTime()}"`,
    'cache-control': 'no-cache',
    'accept-ranges': 'bytes',
  };
}

/** Resolves once the file has been sent, or nobody is left to send it to. */
async function sendBytes(
  file: FileHandle,
  range: Range,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const { socket } = request;
  const closed = new AbortController();
  const abort = (): void => closed.abort();
  if (socket.destroyed) return;
  socket.once('close', abort);
  try {
    const bytes = file.createReadStream({ ...range, autoClose: false });
    await pipeline(bytes, response, { signal: closed.signal, end: false });
    // The file has shrunk, and the client would wait for the rest.
    if (bytes.bytesRead <= range.end - range.start) response.destroy();
    else response.end();
  } finally {
    socket.off('close', abort);
  }
}

async function send(
  file: FileHandle,
  name: string,
  request: IncomingMessage,
  response: ServerResponse,
  ownHeaders: OutgoingHttpHeaders,
): Promise<void> {
  const stats = await file.stat();
  const headers = { ...headersOf(name, stats), ...ownHeaders };
  if (request.headers['if-none-match'] === headers.etag)
    return void response.writeHead(304, ownHeaders).end();
  const range = rangeOf(request.headers.range, stats.size);
  const { start, end } = range ?? { start: 0, end: stats.size - 1 };
  if (range && start > end)
    return void response.writeHead(416, { 'content-range': `bytes */${stats.size}` }).end();
  if (range) headers['content-range'] = `bytes ${start}-${end}/${stats.size}`;
  response.writeHead(range ? 206 : 200, { ...headers, 'content-length': end - start + 1 });
  if (request.method === 'HEAD' || !stats.size) response.end();
  else await sendBytes(file, { start, end }, request, response);
}

/** Resolves with whether there is such a file. Rejects if it cannot be read or sent. */
export async function serveFile(
  path: string,
  request: IncomingMessage,
  response: ServerResponse,
  ownHeaders: OutgoingHttpHeaders = {},
): Promise<boolean> {
  // A connection can queue any number of requests. Each opens its file only when its turn comes.
  if (!response.socket) await once(response, 'socket');
  const file = await openFile(path);
  if (file) await send(file, path, request, response, ownHeaders).finally(() => file.close());
  return file !== undefined;
}

/** Resolves with whether the folder has such a page. Rejects if the page cannot be read or sent. */
export async function servePage(
  folder: string,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<boolean> {
  for (const name of candidates(request.url ?? ''))
    if (await serveFile(join(folder, name), request, response)) return true;
  return false;
}
