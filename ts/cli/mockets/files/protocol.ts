import * as z from 'zod';
import { CommandError } from '../../errors.js';
import type { Conversation } from '../conversation.js';
import type { Protocol } from '../greeting.js';

/** Numbered files, many at a time, the short forms, and the messages `resize` and `withdraw`. */
export const PIPELINE = 'pipeline';
/** Names with slashes in numbered offers, and the message `folder`. */
export const FOLDERS = 'folders';

export const FILES: Protocol = { name: 'files', version: 1, additions: [PIPELINE, FOLDERS] };

/** The receiver may hold a file of that name, and a part of one. */
export const MAX_CHECKS = 2;
/** How far offers may run ahead of verdicts: enough files of 1 kB to fill a satellite link. */
export const MAX_PIPELINED = 8192;
export const MAX_PATH_LENGTH = 4096;

const length = z.int().nonnegative();
const name = z.string().max(MAX_PATH_LENGTH);

export const FROM_SENDER = z.discriminatedUnion('type', [
  z.object({ type: z.literal('offer'), name, size: length }),
  /** Answers a check, and follows the last of the data. */
  z.object({ type: z.literal('digest'), sha256: z.string().regex(/^[0-9a-f]{64}$/) }),
  /** Offers a folder that has nothing in it. */
  z.object({ type: z.literal('folder'), name }),
  /** Comes before the data of a file that has changed while it waited for its turn. */
  z.object({ type: z.literal('resize'), size: length }),
  /** Takes the place of a digest or of data that cannot be given. */
  z.object({ type: z.literal('withdraw') }),
]);

export const FROM_RECEIVER = z.discriminatedUnion('type', [
  /** Asks for the digest of the file's first bytes. */
  z.object({ type: z.literal('check'), length }),
  /** Asks for the rest, from 0 or from the length that was last checked. */
  z.object({ type: z.literal('accept'), offset: length }),
  z.object({ type: z.literal('stored') }),
  z.object({ type: z.literal('refused'), reason: z.string().max(1024) }),
]);

export type FromSender = z.infer<typeof FROM_SENDER>;
export type FromReceiver = z.infer<typeof FROM_RECEIVER>;

export type Offer = Extract<FromSender, { type: 'offer' }>;
export type WithReceiver = Conversation<FromReceiver, FromSender>;
export type WithSender = Conversation<FromSender, FromReceiver>;

/** One file cannot be moved, though the next one may. */
export class Refusal extends CommandError {}
