/**
 * Looks for damage in an LMDB file, with ordinary reads. LMDB maps its file and trusts it, so a page that is missing
 * or overwritten ends the process with a signal. The offsets are those of `mdb.c`, for its data version 2.
 */
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';

/** Other systems lay the file out differently, and go unchecked. */
const IS_KNOWN_LAYOUT = ['x64', 'arm64'].includes(process.arch);
const MAGIC = 0xbeefc0de;
const META = { magic: 24, pageSize: 48, freeTree: 48, mainTree: 96, lastPage: 144, commit: 152, size: 160 };
const PAGE = { number: 0, flags: 18, pointerBytes: 20, size: 24 };
const NODE = { flags: 4, keyBytes: 6, size: 8 };
const ROOT_OF_TREE = 40;
const LENGTH_OF_OVERFLOW = 16;
const [BRANCH_PAGE, LEAF_PAGE] = [1, 2];
const [OVERFLOW_NODE, TREE_NODE] = [1, 2];

interface Meta {
  pageSize: number;
  lastPage: number;
  commit: number;
  roots: number[];
}

const numberAt = (bytes: Buffer, at: number): number => Number(bytes.readBigInt64LE(at));

/** An empty tree's root is -1. */
const rootsAt = (bytes: Buffer, ...trees: number[]): number[] =>
  trees.map((tree) => numberAt(bytes, tree + ROOT_OF_TREE)).filter((root) => root !== -1);

function read(descriptor: number, position: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  readSync(descriptor, bytes, 0, length, position);
  return bytes;
}

function metaAt(descriptor: number, position: number): Meta | undefined {
  const bytes = read(descriptor, position, META.size);
  if (bytes.readUInt32LE(META.magic) !== MAGIC) return undefined;
  return {
    pageSize: bytes.readUInt32LE(META.pageSize),
    lastPage: numberAt(bytes, META.lastPage),
    commit: numberAt(bytes, META.commit),
    roots: rootsAt(bytes, META.freeTree, META.mainTree),
  };
}

/** Commits take turns on the first two pages. */
function latestMeta(descriptor: number): Meta | undefined {
  const first = metaAt(descriptor, 0);
  const second = first && metaAt(descriptor, first.pageSize);
  return second && (second.commit > first.commit ? second : first);
}

/** The pages of trees that a page leads to, and the last page of its large values. Nothing if it is no such page. */
function linksOf(page: Buffer, number: number): { children: number[]; lastOverflow: number } | undefined {
  const kind = page.readUInt16LE(PAGE.flags) & (BRANCH_PAGE | LEAF_PAGE);
  if (!kind || numberAt(page, PAGE.number) !== number) return undefined;
  const children: number[] = [];
  let lastOverflow = 0;
  try {
    for (let at = 0; at < page.readUInt16LE(PAGE.pointerBytes); at += 2) {
      const node = PAGE.size + page.readUInt16LE(PAGE.size + at);
      const flags = page.readUInt16LE(node + NODE.flags);
      const data = node + NODE.size + page.readUInt16LE(node + NODE.keyBytes);
      if (kind === BRANCH_PAGE) children.push(page.readUIntLE(node, 6));
      else if (flags & TREE_NODE) children.push(...rootsAt(page, data));
      else if (flags & OVERFLOW_NODE) {
        const last = numberAt(page, data) + numberAt(page, data + LENGTH_OF_OVERFLOW) - 1;
        lastOverflow = Math.max(lastOverflow, last);
      }
    }
  } catch {
    // An offset leads outside the page.
    return undefined;
  }
  return { children, lastOverflow };
}

function damageInTrees(descriptor: number, meta: Meta, maxPages: number): string | undefined {
  const { pageSize, lastPage, roots } = meta;
  const { size } = fstatSync(descriptor);
  const pagesInFile = Math.floor(size / pageSize);
  const cutShort = `is cut short: it has ${size} of ${(lastPage + 1) * pageSize} bytes`;
  // A sound file is short too if its last pages are free, and only a whole walk tells the two apart.
  const limit = pagesInFile <= lastPage ? Infinity : maxPages;
  const queue = [...roots];
  for (const [visited, number] of queue.entries()) {
    if (visited >= limit) break;
    if (number < 0 || number > lastPage || visited > lastPage) return 'has pages that lead nowhere';
    if (number >= pagesInFile) return cutShort;
    const links = linksOf(read(descriptor, number * pageSize, pageSize), number);
    if (!links || links.lastOverflow > lastPage) return `is overwritten at byte ${number * pageSize}`;
    if (links.lastOverflow >= pagesInFile) return cutShort;
    queue.push(...links.children);
  }
  return undefined;
}

/** What is wrong with the file, as the end of a sentence about it. It reads `maxPages`, from the roots down. */
export function damageIn(file: string, maxPages: number): string | undefined {
  const descriptor = openSync(file, 'r');
  try {
    if (!fstatSync(descriptor).size) return 'is empty';
    if (!IS_KNOWN_LAYOUT) return undefined;
    const meta = latestMeta(descriptor);
    if (!meta) return 'lacks its header: it is cut short, overwritten, or no LMDB file';
    const damage = damageInTrees(descriptor, meta, maxPages);
    // A relay that has committed meanwhile may have reused the pages, with every right.
    return latestMeta(descriptor)?.commit === meta.commit ? damage : undefined;
  } finally {
    closeSync(descriptor);
  }
}
