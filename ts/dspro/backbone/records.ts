// What hubs say to each other. docs/dspro-nats.md defines it; fields are only ever appended.

import { decode, encode } from 'cborg';
import * as z from 'zod';
import { chunkNumber, LONGEST_CHUNK, MOST_CHUNKS, messageIdSchema } from '../message.js';
import { SCHEMAS } from '../protocol/messages.js';
import { Holding } from '../store/holdings.js';
import { count, integerFrom, listOf, nodeId } from '../validate.js';

export const MOST_ENTRIES = 256;

const later = z.unknown();

/** A message: its id, its publisher's epoch, and its publication. */
const entry = z.tuple([messageIdSchema, count, SCHEMAS.item.shape.publication.unwrap()], later);
/** A peer and its epoch, a message and its epoch, and how that peer came to have it. */
const receipt = z.tuple(
  [nodeId, count, messageIdSchema, count, z.literal([Holding.Relayed, Holding.Matched])],
  later,
);

export const SHAPES = {
  /** A hub and its epoch, and its news. */
  record: z.tuple(
    [nodeId, count, listOf(entry, MOST_ENTRIES), listOf(receipt, MOST_ENTRIES)],
    later,
  ),
  /** A message and its epoch, the chunks that will not do, and an offset into the first that will. */
  question: z.tuple([messageIdSchema, count, listOf(chunkNumber, MOST_CHUNKS), count], later),
  /** The hub that answers, a chunk's number and length, and a piece of it. */
  answer: z.tuple(
    [nodeId, chunkNumber, integerFrom(0, LONGEST_CHUNK), z.instanceof(Uint8Array)],
    later,
  ),
};

export type Entry = z.infer<typeof entry>;
export type Receipt = z.infer<typeof receipt>;
export type Shape<Name extends keyof typeof SHAPES> = z.infer<(typeof SHAPES)[Name]>;

export function pack<Name extends keyof typeof SHAPES>(_: Name, fields: Shape<Name>): Uint8Array {
  return encode(fields);
}

/** Undefined for anything malformed. */
export function unpack<Name extends keyof typeof SHAPES>(
  name: Name,
  bytes: Uint8Array | undefined,
): Shape<Name> | undefined {
  try {
    return bytes && (SHAPES[name].parse(decode(bytes)) as Shape<Name>);
  } catch {
    return undefined;
  }
}

/** Stands for the log in the record of who has what. No node's id holds a colon. */
export const LOG_HOLDER = ':backbone';
