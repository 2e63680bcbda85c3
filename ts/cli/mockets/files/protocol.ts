import * as z from 'zod';
import { CommandError } from '../../errors.js';
import type { Conversation } from '../conversation.js';
import type { Protocol } from '../greeting.js';

export const FILES: Protocol = { name: 'files', version: 1 };

/** The receiver may hold a file of that name, and a part of one. */
export const MAX_CHECKS = 2;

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
