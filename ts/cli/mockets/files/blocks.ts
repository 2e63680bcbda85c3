// Reading and hashing a file of any size in constant memory.

import { createHash, type Hash } from 'node:crypto';
import type { FileHandle } from 'node:fs/promises';
import { CommandError } from '../../errors.js';

const BLOCK_SIZE = 256 * 1024;

/** Reads from `start` to `end`. Each block is overwritten by the next. */
export async function* blocksOf(
  file: FileHandle,
  start: number,
  end: number,
): AsyncGenerator<Buffer> {
  const block = Buffer.allocUnsafe(Math.min(BLOCK_SIZE, end - start));
  for (let position = start; position < end; ) {
    const { bytesRead } = await file.read(
      block,
      0,
      Math.min(block.length, end - position),
      position,
    );
    if (bytesRead === 0) throw new CommandError('the file has shrunk while it was being read');
    position += bytesRead;
    yield block.subarray(0, bytesRead);
  }
}

/** The hash of a file's first bytes, which can be carried on. */
export async function hashOf(file: FileHandle, length: number, signal: AbortSignal): Promise<Hash> {
  const hash = createHash('sha256');
  for await (const block of blocksOf(file, 0, length)) {
    signal.throwIfAborted();
    hash.update(block);
  }
  return hash;
}

export function digestOf(hash: Hash): string {
  return hash.copy().digest('hex');
}
