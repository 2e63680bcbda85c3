// What nodes say to each other. docs/dspro-protocol.md defines it; fields are only ever appended.

import * as z from 'zod';
import { comparisonsSchema } from '../comparison.js';
import { STATUSES } from '../context/types.js';
import {
  chunkNumber,
  MAX_CHUNK_BYTES,
  MAX_CHUNKS,
  MAX_PEDIGREE,
  messageIdSchema,
  PIECE_BYTES,
  pieceCount,
} from '../message.js';
import { count, flag, integerFrom, listOf, nodeId, text } from '../validate.js';

export const PROTOCOL_VERSION = 1;
/** The bits of a greeting's `features`. */
export const Feature = { Delivery: 1 } as const;

export const MAX_HOPS = 16;
export const MAX_NODES = 4096;
export const MAX_UNACKNOWLEDGED = 1024;
export const MAX_RESULTS = 1000;
export const MAX_SEARCH_LIFETIME = 24 * 60 * 60 * 1000;
export const MAX_QUERY_BYTES = 0xffff;
export const MAX_RANGES = 64;
/** Of an inquiry, a receipt or a claim. */
export const MAX_ENTRIES = 64;
/** The nodes that one item or one entry of an inquiry can name. */
export const MAX_NAMES = 32;
export const MAX_SUBJECT = 1024;

const label = text.max(255);
const hops = integerFrom(0, MAX_HOPS);
const refs = listOf(count, 4 * MAX_UNACKNOWLEDGED);
const query = z.instanceof(Uint8Array).refine(({ length }) => length <= MAX_QUERY_BYTES);
const tenMillionths = integerFrom(-1.8e9, 1.8e9);
const point = z.tuple([tenMillionths, tenMillionths]);

const pieceIndex = integerFrom(0, pieceCount(MAX_CHUNK_BYTES));
const time = z
  .number()
  .min(-(2 ** 53))
  .max(2 ** 53);

/** A field that goes only to a peer with `Feature.Delivery`. Null stands for one that is left out. */
export function added<T>(schema: z.ZodType<T>) {
  return schema
    .nullable()
    .transform((value) => value ?? undefined)
    .optional();
}

/** Why an item is sent. */
export const Purpose = { Relay: 0, Match: 1, Reply: 2 } as const;

/** A message's type on the wire is its place in this table, and its fields go in this order. */
export const SCHEMAS = {
  hello: z.object({
    version: z.literal(PROTOCOL_VERSION, `protocol version ${PROTOCOL_VERSION}`),
    nodeId,
    sessionKey: z.string().max(255),
    epoch: count,
    startTime: count,
    features: count.optional().catch(undefined),
    time: time.optional().catch(undefined),
  }),
  routes: z.object({
    routes: listOf(z.tuple([nodeId, listOf(nodeId, MAX_HOPS).nullable()]), MAX_NODES),
  }),
  topology: z.object({ neighbours: listOf(nodeId, MAX_NODES) }),
  follow: z.object({ nodeId, versions: listOf(count, 32).nullable() }),
  unfollow: z.object({ nodeId }),
  context: z.object({ nodeId, epoch: count, json: z.string(), time: added(time) }),
  position: z.object({
    nodeId: nodeId.nullable(),
    version: count,
    status: integerFrom(0, STATUSES.length - 1),
    currentWaypoint: z.int(),
    point,
    closestPoint: point.nullable(),
    altitude: z.int().nullable(),
    timestamp: z.number().nullable(),
  }),
  item: z.object({
    ref: count,
    purpose: z.enum(Purpose),
    id: messageIdSchema,
    epoch: count,
    publication: z
      .tuple([
        z.string(),
        messageIdSchema.nullable(),
        integerFrom(0, MAX_CHUNKS),
        listOf(nodeId, MAX_PEDIGREE),
        count.nullable(),
      ])
      .nullable(),
    chunk: chunkNumber.nullable(),
    queryId: label.nullable(),
    piece: added(z.tuple([pieceIndex, integerFrom(PIECE_BYTES + 1, MAX_CHUNK_BYTES)])),
    age: added(count),
    lacksData: added(flag),
    owedTo: added(listOf(nodeId, MAX_NAMES)),
    sourceTimestamp: added(z.number()),
    isCancellation: added(flag),
  }),
  ack: z.object({ stored: refs, refused: refs, whole: added(refs) }),
  want: z.object({
    id: messageIdSchema,
    held: listOf(chunkNumber, MAX_CHUNKS),
    isUrgent: flag,
    needsMetadata: flag,
    holder: nodeId.nullable(),
    hopsLeft: hops,
    resume: added(z.tuple([chunkNumber, listOf(z.tuple([pieceIndex, pieceIndex]), MAX_RANGES)])),
    isWithdrawn: added(flag),
  }),
  search: z.object({
    queryId: label,
    querier: nodeId,
    hopsLeft: hops,
    lifetime: integerFrom(1, MAX_SEARCH_LIFETIME),
    group: label.nullable(),
    conditions: comparisonsSchema.nullable(),
    limit: integerFrom(1, MAX_RESULTS),
    type: label.nullable(),
    query: query.nullable(),
  }),
  reply: z.object({ queryId: label, responder: nodeId, hopsLeft: hops, data: query }),
  inquiry: z.object({
    entries: listOf(
      z.tuple([messageIdSchema, count, listOf(nodeId.nullable(), MAX_NAMES + 2)]),
      MAX_ENTRIES,
    ),
  }),
  receipt: z.object({
    entries: listOf(z.tuple([messageIdSchema, count, nodeId, count, flag]), MAX_ENTRIES),
  }),
  claim: z.object({
    holder: nodeId,
    epoch: count,
    publisher: nodeId,
    hopsLeft: hops,
    serial: count,
    entries: listOf(
      z.tuple([messageIdSchema, text.max(MAX_SUBJECT).nullable()]),
      MAX_ENTRIES,
    ).nullable(),
  }),
};

/** The kinds that only a peer with `Feature.Delivery` knows. */
export const ADDED_KINDS: ReadonlySet<Kind> = new Set(['inquiry', 'receipt', 'claim']);

export type Kind = keyof typeof SCHEMAS;

/** Only an item has a payload: the bytes of its chunk, or of a piece of it. */
export type Body<K extends Kind> = z.infer<(typeof SCHEMAS)[K]> & { readonly payload?: Uint8Array };

/** One for each kind but the greeting. A handler that throws has its neighbour dropped. */
export type Handlers<From> = {
  readonly [K in Exclude<Kind, 'hello'>]: (body: Body<K>, from: From) => void;
};

export type NodeMessage = { [K in Kind]: { readonly kind: K; readonly body: Body<K> } }[Kind];
