// A message as nodes keep and exchange it, and the limits that they all agree on.

import * as z from 'zod';
import { isMetadata, knownText, type Metadata, withUsualNames } from './metadata.js';
import { integerFrom } from './validate.js';

export const MAX_CHUNKS = 255;
export const MAX_CHUNK_BYTES = 32 * 1024 * 1024;
export const MAX_METADATA_BYTES = 256 * 1024;
export const MAX_PEDIGREE = 32;
const MAX_METADATA_DEPTH = 32;
/** A longer chunk is kept and sent in pieces of this size, each of which fills a page of SQLite's. */
export const PIECE_BYTES = 4000;
/** What is no longer than this goes before, and outlasts, what is. */
export const SMALL_BYTES = 4 * PIECE_BYTES;

/** Importance ranks: those of importance 5, of importance 4, and of none. */
export const Importance = { Alert: 10, High: 8, Unknown: 5 } as const;

const GROUP_PREFIX = 'DSPro.';
const NO_REFERENCE = 'NO_REF_OBJ';

/** Each node fills these in for itself, so they are never part of the stored or sent JSON. */
const DERIVED = /^(messageId|usage|receiverTimestamp|refersTo|source|pedigree)$/i;

export const messageIdSchema = z
  .string('a message id, as in DSPro.group:node:1')
  .regex(/^DSPro\.[^:]{1,300}:[^:]{1,255}:\d{1,16}$/);

export const chunkNumber = integerFrom(1, MAX_CHUNKS);

export interface Chunk {
  /** From 1. Data that is not chunked is chunk 1 of 1. */
  readonly number: number;
  readonly data: Uint8Array;
}

/** A part of a chunk: one of its pieces, or a run of them. */
export interface Piece extends Chunk {
  /** Of the first piece, from 0. */
  readonly index: number;
  readonly chunkLength: number;
}

/** Pieces, from the first up to but not including the second. */
export type PieceRange = [start: number, end: number];

export function pieceCount(chunkLength: number): number {
  return Math.ceil(chunkLength / PIECE_BYTES);
}

export function lengthOf(parts: readonly Uint8Array[]): number {
  return parts.reduce((sum, { length }) => sum + length, 0);
}

/** What travels from node to node. */
export interface Publication {
  readonly id: string;
  /** Tells the publisher's store from any that it had before. */
  readonly epoch: number;
  /** The metadata, without the derived attributes. */
  readonly json: string;
  /** The id of its data, or of the message that it annotates or cancels. */
  readonly refersTo: string | null;
  /** 0 if it has no data of its own. */
  readonly chunkTotal: number;
  /** The relays that it has passed. */
  readonly pedigree: readonly string[];
  /** By this node's clock, as is `createdAt`. */
  readonly expiresAt: number | null;
  readonly createdAt: number;
  /** Its `sourceTimestamp`, or just after the version that its publisher held, if that is later. */
  readonly version: number;
  /** It withdraws another message, and no application ever sees it. */
  readonly isCancellation: boolean;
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
  /** Its importance rank or, if that is higher, that of the version that it corrects. */
  readonly importance: number;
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
  if (nestsDeeperThan(metadata, MAX_METADATA_DEPTH)) {
    throw new RangeError(
      `metadata must not be circular, or nest deeper than ${MAX_METADATA_DEPTH}`,
    );
  }
  const own: Record<string, unknown> = { ...withUsualNames(metadata) };
  for (const name of Object.keys(own)) {
    if (DERIVED.test(name)) delete own[name];
    else if (typeof own[name] === 'bigint') own[name] = String(own[name]);
  }
  const json = JSON.stringify(own);
  if (!json?.startsWith('{')) throw new TypeError('metadata must become an object in JSON');
  const size = Buffer.byteLength(json);
  if (size > MAX_METADATA_BYTES) {
    throw new RangeError(`metadata is ${size} bytes of JSON; the limit is ${MAX_METADATA_BYTES}`);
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

export function objectNameOf(message: Message): string | undefined {
  const { id, refersTo, chunkTotal, metadata, isCancellation } = message;
  if (isCancellation) return knownText(metadata.object) ?? (refersTo as string);
  const objectId = objectIdOf(metadata);
  // A note on a thing is not a new version of it.
  const annotated = chunkTotal === 0 ? (refersTo ?? '') : '';
  return objectId && `${groupOf(id)}:${annotated}:${objectId}`;
}

export function objectIdIn(objectName: string): string {
  return objectName.replace(/^[^:]*:(?:[^:]+:[^:]+:\d+)?:/, '');
}

/** What a later version or a cancellation would be about: its object, or else the message itself. */
export function subjectOf({ object, id }: Pick<Message, 'object' | 'id'>): string {
  return object ?? id;
}

/**
 * Whether one word on a subject comes after another. A cancellation comes just after the version
 * that it cancels. Every node comes to the same answer.
 */
export function isNewer(a: Publication, b: Publication): boolean {
  const [first, second] = [versionIdOf(a), versionIdOf(b)];
  if (first === second && a.epoch === b.epoch) return a.isCancellation && !b.isCancellation;
  const order = a.version - b.version || a.epoch - b.epoch || first.length - second.length;
  return order === 0 ? first > second : order > 0;
}

function versionIdOf({ id, refersTo, isCancellation }: Publication): string {
  return isCancellation ? (refersTo as string) : id;
}
