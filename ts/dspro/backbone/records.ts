// What hubs say to each other. docs/dspro-nats.md defines it; fields are only ever appended.

import { decode, encode } from 'cborg';
import * as z from 'zod';
import { chunkNumber, MAX_CHUNK_BYTES, MAX_CHUNKS, messageIdSchema } from '../message.js';
import { SCHEMAS } from '../protocol/messages.js';
import { Holding } from '../store/inventory.js';
import { count, integerFrom, listOf, nodeId } from '../validate.js';

export const MAX_ENTRIES = 256;

const later = z.unknown();

/** For a field that hubs of the first release do not write. */
function ifValid<T>(schema: z.ZodType<T>) {
  return schema.optional().catch(undefined).optional();
}

/** A message: its id, its publisher's epoch, its publication, when it was made, and its true `sourceTimestamp`. */
const entry = z.tuple(
  [
    messageIdSchema,
    count,
    SCHEMAS.item.shape.publication.unwrap(),
    ifValid(z.number()),
    ifValid(z.number()),
  ],
  later,
);
/** A peer and its epoch, a message and its epoch, how that peer came to have it, and whether with its data. */
const receipt = z.tuple(
  [
    nodeId,
    count,
    messageIdSchema,
    count,
    z.literal([Holding.Relayed, Holding.Matched]),
    ifValid(z.boolean()),
  ],
  later,
);

export const SHAPES = {
  /** A hub and its epoch, its messages and receipts, the log's clock less its own, and its cancellations. */
  record: z.tuple(
    [
      nodeId,
      count,
      listOf(entry, MAX_ENTRIES),
      listOf(receipt, MAX_ENTRIES),
      ifValid(z.int()),
      ifValid(listOf(entry, MAX_ENTRIES)),
    ],
    later,
  ),
  /** A message and its epoch, the chunks that will not do, and an offset into the first that will. */
  question: z.tuple([messageIdSchema, count, listOf(chunkNumber, MAX_CHUNKS), count], later),
  /** The hub that answers, a chunk's number and length, and a piece of it. */
  answer: z.tuple(
    [nodeId, chunkNumber, integerFrom(0, MAX_CHUNK_BYTES), z.instanceof(Uint8Array)],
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
