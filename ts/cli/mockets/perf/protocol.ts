import * as z from 'zod';
import type { MocketOptions } from '../../../mocket/index.js';
import type { Conversation } from '../conversation.js';
import type { Protocol } from '../greeting.js';
import { MAX_SECONDS, MIN_SECONDS } from './limits.js';

export const PERF: Protocol = { name: 'perf', version: 1 };

/** A test has nothing to wait out an outage for, and must not go on filling a link that returns. */
export function withPerfDefaults(options: MocketOptions): MocketOptions {
  return { idleTimeout: 10_000, ...options };
}

const figure = z.number().nonnegative();

/** One second of a test, or all of it, as its sender saw it. */
const FIGURES = z.object({
  /** Seconds since the test began. */
  start: figure,
  end: figure,
  /** Payload that the receiver acknowledged. */
  bytes: figure,
  bitsPerSecond: figure,
  /** In milliseconds. */
  roundTrip: figure,
  /** The share of the datagrams sent that were declared lost. */
  loss: figure,
  retransmissions: figure,
});

export const FROM_CLIENT = z.object({
  type: z.literal('test'),
  seconds: z.number().min(MIN_SECONDS).max(MAX_SECONDS),
  /** Whether it is the server that sends. */
  reverse: z.boolean(),
});

export const FROM_SERVER = z.discriminatedUnion('type', [
  z.object({ type: z.literal('ready') }),
  FIGURES.extend({ type: z.literal('interval') }),
  FIGURES.extend({ type: z.literal('total') }),
]);

export type Figures = Exclude<z.infer<typeof FROM_SERVER>, { type: 'ready' }>;
type Test = z.infer<typeof FROM_CLIENT>;
export type WithClient = Conversation<Test, z.infer<typeof FROM_SERVER>>;
export type WithServer = Conversation<z.infer<typeof FROM_SERVER>, Test>;
