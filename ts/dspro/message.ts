// A message as nodes keep and exchange it, and the limits that they all agree on.

import * as z from 'zod';
import { isMetadata, knownNumber, knownText, type Metadata, withUsualNames } from './metadata.js';
import { integerFrom } from './validate.js';

export const MOST_CHUNKS = 255;
export const LONGEST_CHUNK = 32 * 1024 * 1024;
export const LONGEST_METADATA = 256 * 1024;
export const LONGEST_PEDIGREE = 32;
const DEEPEST_METADATA = 32;

const GROUP_PREFIX = 'DSPro.';
const NO_REFERENCE = 'NO_REF_OBJ';

/** Each node fills these in for itself, so they are never part of the stored or sent JSON. */
const DERIVED = /^(messageId|usage|receiverTimestamp|refersTo|source|pedigree)$/i;

export const messageIdSchema = z
  .string('a message id, as in DSPro.group:node:1')
  .regex(/^DSPro\.[^:]{1,300}:[^:]{1,255}:\d{1,16}$/);

export const chunkNumber = integerFrom(1, MOST_CHUNKS);

export interface Chunk {
  /** From 1. Data that is not chunked is chunk 1 of 1. */
  readonly number: number;
  readonly data: Uint8Array;
}

export function lengthOf(parts: readonly Uint8Array[]): number {
  return parts.reduce((sum, { length }) => sum + length, 0);
}

/** What travels from node to node. */
export interface Publication {
  readonly id: string;
  /** When the publisher's store was made. One that starts afresh counts its ids from 0 again. */
  readonly epoch: number;
  /** The metadata, without the derived attributes. */
  readonly json: string;
  /** The id of its data, or of the message that it annotates. */
  readonly refersTo: string | null;
  /** 0 if it has no data of its own. */
  readonly chunkTotal: number;
  /** The relays that it has passed. */
  readonly pedigree: readonly string[];
  readonly expiresAt: number | null;
}

/** Only a live message is matched. The others are still served to whoever asks. */
export const Standing = { Live: 0, Cancelled: 1, Replaced: 2 } as const;

/** What one node knows about its own copy. */
export interface Custody {
  /** Its row in the store, never reused. */
  readonly key: number;
  readonly receivedAt: number;
  /** The neighbour that it first came from. */
  readonly supplier: string | null;
  readonly standing: (typeof Standing)[keyof typeof Standing];
  /** Whether it replaced an earlier version of its object. */
  readonly isUpdate: boolean;
  /** Whether the application has been told of it. */
  readonly isDelivered: boolean;
  /** The user's first feedback: 1 useful, 0 not. */
  readonly usage: number | null;
}

/** What follows from a publication. */
interface Description {
  readonly metadata: Metadata;
  readonly dataId: string | undefined;
  /** The same for every version of one thing, and undefined if the publisher named none. */
  readonly object: string | undefined;
}

export type Message = Publication & Custody & Description;

export function messageId(group: string, publisher: string, sequence: number): string {
  return `${GROUP_PREFIX}${group}:${publisher}:${sequence}`;
}

export function groupOf(id: string): string {
  return id.slice(GROUP_PREFIX.length, id.indexOf(':'));
}

export function publisherOf(id: string): string {
  return id.slice(id.indexOf(':') + 1, id.lastIndexOf(':'));
}

export function objectIdOf(metadata: Metadata): string | undefined {
  return knownText(metadata.referredDataObjectId);
}

export function instanceIdOf(metadata: Metadata): string | undefined {
  return knownText(metadata.referredDataInstanceId);
}

/** The JSON to store and send. Throws if it is not metadata, or beyond the limits. */
export function toJson(metadata: unknown): string {
  if (!isMetadata(metadata)) throw new TypeError('metadata must be an object');
  if (nestsDeeperThan(metadata, DEEPEST_METADATA)) {
    throw new RangeError(`metadata must not be circular, or nest deeper than ${DEEPEST_METADATA}`);
  }
  const own: Record<string, unknown> = { ...withUsualNames(metadata) };
  for (const name of Object.keys(own)) {
    if (DERIVED.test(name)) delete own[name];
    else if (typeof own[name] === 'bigint') own[name] = String(own[name]);
  }
  const json = JSON.stringify(own);
  if (!json?.startsWith('{')) throw new TypeError('metadata must become an object in JSON');
  const size = Buffer.byteLength(json);
  if (size > LONGEST_METADATA) {
    throw new RangeError(`metadata is ${size} bytes of JSON; the limit is ${LONGEST_METADATA}`);
  }
  return json;
}

function nestsDeeperThan(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return depth === 0 || Object.values(value).some((inner) => nestsDeeperThan(inner, depth - 1));
}

/** The stored attributes, and the derived ones. */
export function metadataOf(message: Publication & Custody): Metadata {
  const { id, json, refersTo, pedigree, receivedAt, usage } = message;
  const metadata = JSON.parse(json) as Record<string, unknown>;
  metadata.messageId = id;
  metadata.source = publisherOf(id);
  metadata.refersTo = refersTo ?? NO_REFERENCE;
  metadata.receiverTimestamp = receivedAt;
  if (pedigree.length > 0) metadata.pedigree = pedigree.join(';');
  if (usage !== null) metadata.usage = usage;
  return metadata;
}

export function objectNameOf({ id, refersTo, chunkTotal, metadata }: Message): string | undefined {
  const objectId = objectIdOf(metadata);
  // A note on a thing is not a new version of it.
  const annotated = chunkTotal === 0 ? (refersTo ?? '') : '';
  return objectId && `${groupOf(id)}:${annotated}:${objectId}`;
}

/** Whether one version of an object is newer than another. Every node comes to the same answer. */
export function isNewer(a: Message, b: Message): boolean {
  const timeOf = ({ metadata }: Description): number => knownNumber(metadata.sourceTimestamp) ?? 0;
  const order = timeOf(a) - timeOf(b) || a.epoch - b.epoch || a.id.length - b.id.length;
  return order === 0 ? a.id > b.id : order > 0;
}
