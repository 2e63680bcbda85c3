// What nodes say to each other. docs/dspro-protocol.md defines it; fields are only ever appended.

import * as z from 'zod';
import { comparisonsSchema } from '../comparison.js';
import { STATUSES } from '../context/types.js';
import { chunkNumber, LONGEST_PEDIGREE, MOST_CHUNKS, messageIdSchema } from '../message.js';
import { count, flag, integerFrom, listOf, nodeId, text } from '../validate.js';

export const PROTOCOL_VERSION = 1;
export const MOST_HOPS = 16;
export const MOST_NODES = 4096;
export const MOST_UNACKNOWLEDGED = 1024;
export const MOST_RESULTS = 1000;
export const LONGEST_SEARCH = 24 * 60 * 60 * 1000;
export const LONGEST_QUERY = 0xffff;

const label = text.max(255);
const hops = integerFrom(0, MOST_HOPS);
const refs = listOf(count, 4 * MOST_UNACKNOWLEDGED);
const query = z.instanceof(Uint8Array).refine(({ length }) => length <= LONGEST_QUERY);
const tenMillionths = integerFrom(-1.8e9, 1.8e9);
const point = z.tuple([tenMillionths, tenMillionths]);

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
  }),
  routes: z.object({
    routes: listOf(z.tuple([nodeId, listOf(nodeId, MOST_HOPS).nullable()]), MOST_NODES),
  }),
  topology: z.object({ neighbours: listOf(nodeId, MOST_NODES) }),
  follow: z.object({ nodeId, versions: listOf(count, 32).nullable() }),
  unfollow: z.object({ nodeId }),
  context: z.object({ nodeId, epoch: count, json: z.string() }),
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
        integerFrom(0, MOST_CHUNKS),
        listOf(nodeId, LONGEST_PEDIGREE),
        count.nullable(),
      ])
      .nullable(),
    chunk: chunkNumber.nullable(),
    queryId: label.nullable(),
  }),
  ack: z.object({ stored: refs, refused: refs }),
  want: z.object({
    id: messageIdSchema,
    held: listOf(chunkNumber, MOST_CHUNKS),
    isUrgent: flag,
    needsMetadata: flag,
    holder: nodeId.nullable(),
    hopsLeft: hops,
  }),
  search: z.object({
    queryId: label,
    querier: nodeId,
    hopsLeft: hops,
    lifetime: integerFrom(1, LONGEST_SEARCH),
    group: label.nullable(),
    conditions: comparisonsSchema.nullable(),
    limit: integerFrom(1, MOST_RESULTS),
    type: label.nullable(),
    query: query.nullable(),
  }),
  reply: z.object({ queryId: label, responder: nodeId, hopsLeft: hops, data: query }),
};

export type Kind = keyof typeof SCHEMAS;

/** Only an item has a payload: the bytes of its chunk. */
export type Body<K extends Kind> = z.infer<(typeof SCHEMAS)[K]> & { readonly payload?: Uint8Array };

export type NodeMessage = { [K in Kind]: { readonly kind: K; readonly body: Body<K> } }[Kind];
