// Each offer is answered by any checks, perhaps an accept, and then exactly one verdict.

import { createHash, type Hash } from 'node:crypto';
import type { FileHandle } from 'node:fs/promises';
import { z } from 'zod';
import { CommandError } from '../../run.js';
import type { Conversation } from '../conversation.js';
import type { Protocol } from '../greeting.js';

export const FILES: Protocol = { name: 'files', version: 1 };

/** The receiver may hold a file of that name, and a part of one. */
export const MAX_CHECKS = 2;
const BLOCK_SIZE = 256 * 1024;

const length = z.int().nonnegative();

export const FROM_SENDER = z.discriminatedUnion('type', [
  z.object({ type: z.literal('offer'), name: z.string().max(1024), size: length }),
  /** Answers a check, and follows the last of the data. */
  z.object({ type: z.literal('digest'), sha256: z.string().regex(/^[0-9a-f]{64}$/) }),
]);

export const FROM_RECEIVER = z.discriminatedUnion('type', [
  /** Asks for the digest of the file's first bytes. */
  z.object({ type: z.literal('check'), length }),
  /** Asks for the rest, from 0 or from the length that was last checked. */
  z.object({ type: z.literal('accept'), offset: length }),
  z.object({ type: z.literal('stored') }),
  z.object({ type: z.literal('refused'), reason: z.string().max(1024) }),
]);

type FromSender = z.infer<typeof FROM_SENDER>;
type FromReceiver = z.infer<typeof FROM_RECEIVER>;

export type Offer = Extract<FromSender, { type: 'offer' }>;
export type WithReceiver = Conversation<FromReceiver, FromSender>;
export type WithSender = Conversation<FromSender, FromReceiver>;

/** One file cannot be moved, though the next one may. */
export class Refusal extends CommandError {}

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
