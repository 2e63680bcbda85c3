// Publications to and from the fields of an item.

import {
  LONGEST_METADATA,
  LONGEST_PEDIGREE,
  type Publication,
  publisherOf,
  toJson,
} from '../message.js';
import type { Body } from './messages.js';

type Item = Body<'item'>;

/** The expiry travels as time left, so that clocks need not agree. */
export function packPublication(publication: Publication, now: number): Item['publication'] {
  const { json, refersTo, chunkTotal, pedigree, expiresAt } = publication;
  const lifeLeft = expiresAt === null ? null : Math.max(0, Math.round(expiresAt - now));
  return [json, refersTo, chunkTotal, [...pedigree], lifeLeft];
}

/** Throws unless the item is one that an honest node could send. */
export function unpackPublication(
  item: Omit<Item, 'ref' | 'purpose' | 'queryId'>,
  sender: string,
  now: number,
): Publication | undefined {
  const { id, epoch, publication, chunk, payload } = item;
  if ((chunk === null) !== (payload === undefined)) {
    throw new TypeError('an item must have both a chunk number and a payload, or neither');
  }
  if (publication === null) return undefined;

  const [json, refersTo, chunkTotal, relays, lifeLeft] = publication;
  const publisher = publisherOf(id);
  if (chunkTotal > 0 && (refersTo === null || publisherOf(refersTo) !== publisher)) {
    throw new TypeError("an item's data must have an id from the same publisher");
  }
  if (json.length > LONGEST_METADATA) throw new RangeError("an item's metadata is too long");
  const pedigree = sender === publisher ? relays : [...relays, sender].slice(-LONGEST_PEDIGREE);
  const expiresAt = lifeLeft === null ? null : Math.min(now + lifeLeft, Number.MAX_SAFE_INTEGER);
  return { id, epoch, json: toJson(JSON.parse(json)), refersTo, chunkTotal, pedigree, expiresAt };
}
