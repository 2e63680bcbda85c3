// Publications and data to and from the fields of an item.

import {
  type Chunk,
  MAX_METADATA_BYTES,
  MAX_PEDIGREE,
  type Message,
  PIECE_BYTES,
  type Piece,
  type Publication,
  publisherOf,
  toJson,
} from '../message.js';
import { knownNumber, withUsualNames } from '../metadata.js';
import type { Body } from './messages.js';

type Item = Body<'item'>;
export type PublicationFields = Pick<
  Item,
  'publication' | 'age' | 'sourceTimestamp' | 'isCancellation'
>;

/**
 * Times travel as spans, so that clocks need not agree. The version stands in the metadata as its
 * `sourceTimestamp`, by which the first release orders versions, and the true one goes beside it.
 */
export function packPublication(message: Message, now: number): PublicationFields {
  const { refersTo, chunkTotal, pedigree, expiresAt, createdAt, version, metadata } = message;
  const lifeLeft = expiresAt === null ? null : Math.max(0, Math.round(expiresAt - now));
  const stated = knownNumber(metadata.sourceTimestamp) ?? 0;
  const json =
    stated === version
      ? message.json
      : JSON.stringify({ ...JSON.parse(message.json), sourceTimestamp: version });
  return {
    publication: [json, refersTo, chunkTotal, [...pedigree], lifeLeft],
    age: Math.min(Math.max(0, Math.round(now - createdAt)), Number.MAX_SAFE_INTEGER),
    sourceTimestamp: stated === version ? undefined : stated,
    isCancellation: message.isCancellation || undefined,
  };
}

/** Throws unless the item is one that an honest node could send. */
export function unpackPublication(
  item: Pick<Item, 'id' | 'epoch'> & PublicationFields,
  sender: string,
  now: number,
): Publication | undefined {
  const { id, epoch, publication, age = 0, sourceTimestamp, isCancellation = false } = item;
  if (publication === null) return undefined;

  const [text, refersTo, chunkTotal, relays, lifeLeft] = publication;
  const publisher = publisherOf(id);
  if (
    (chunkTotal > 0 || isCancellation) &&
    (refersTo === null || publisherOf(refersTo) !== publisher)
  ) {
    throw new TypeError(
      "an item's data, or what it cancels, must have an id from the same publisher",
    );
  }
  if (isCancellation && chunkTotal > 0) throw new TypeError('a cancellation must have no data');
  if (text.length > MAX_METADATA_BYTES) throw new RangeError("an item's metadata is too long");
  const metadata = JSON.parse(text);
  const sent = toJson(metadata);
  const version = knownNumber(withUsualNames(metadata).sourceTimestamp) ?? 0;
  const json = sourceTimestamp === undefined ? sent : toJson({ ...metadata, sourceTimestamp });
  const pedigree = sender === publisher ? relays : [...relays, sender].slice(-MAX_PEDIGREE);
  const expiresAt = lifeLeft === null ? null : Math.min(now + lifeLeft, Number.MAX_SAFE_INTEGER);
  const createdAt = now - age;
  return {
    id,
    epoch,
    json,
    refersTo,
    chunkTotal,
    pedigree,
    expiresAt,
    createdAt,
    version,
    isCancellation,
  };
}

/** Throws unless the payload is what the item says. */
export function unpackData({
  chunk: number,
  piece,
  payload: data,
}: Item): Chunk | Piece | undefined {
  if ((number === null) !== (data === undefined)) {
    throw new TypeError('an item must have both a chunk number and a payload, or neither');
  }
  if (number === null || data === undefined) return undefined;
  if (!piece) return { number, data };
  const [index, chunkLength] = piece;
  const end = index * PIECE_BYTES + data.length;
  if (data.length === 0 || end > chunkLength || (end < chunkLength && end % PIECE_BYTES !== 0)) {
    throw new RangeError('a payload must be whole pieces of its chunk');
  }
  return { number, data, index, chunkLength };
}
