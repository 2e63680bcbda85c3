// Reading and hashing a file of any size in constant memory. Here and in the receiver's folder the
// calls are synchronous: for a small file, trips to the thread pool cost more than all the rest.

import { createHash, type Hash } from 'node:crypto';
import { closeSync, openSync, readSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Refusal } from './protocol.js';

const BLOCK_SIZE = 256 * 1024;

export async function withFile<T>(
  path: string,
  flags: number,
  work: (fd: number) => Promise<T>,
): Promise<T> {
  const fd = openSync(path, flags);
  try {
    return await work(fd);
  } finally {
    closeSync(fd);
  }
}

/** Reads from `start` to `end`. Each block is overwritten by the next. */
export function* blocksOf(fd: number, start: number, end: number): Generator<Buffer> {
  const block = Buffer.allocUnsafe(Math.min(BLOCK_SIZE, end - start));
  for (let position = start; position < end; ) {
    const length = readSync(fd, block, 0, Math.min(block.length, end - position), position);
    if (length === 0) throw new Refusal('it has shrunk while it was being read');
    position += length;
    yield block.subarray(0, length);
  }
}

/** The hash of a file's first bytes, which can be carried on. */
export async function hashOf(fd: number, length: number, signal: AbortSignal): Promise<Hash> {
  const hash = createHash('sha256');
  for (const block of blocksOf(fd, 0, length)) {
    hash.update(block);
    if (block.length === BLOCK_SIZE) await nextTurn();
    signal.throwIfAborted();
  }
  return hash;
}

export function digestOf(hash: Hash): string {
  return hash.copy().digest('hex');
}
