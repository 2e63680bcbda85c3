// Finds the live messages that may match a peer, a small page at a time.

import { type Box, centreOf } from '../geo/box.js';
import { type Message, Standing } from '../message.js';
import { GROUP_TARGET } from '../rank/address.js';
import { Scope } from '../rank/footprint.js';
import type { Reach } from '../rank/reach.js';
import { keyPages, type Sql } from './database.js';
import { type Holder, Holding } from './inventory.js';
import { SELECT_MESSAGES, toMessage } from './rows.js';

/** Whom the candidates are for. */
export interface Audience {
  readonly reach: Reach;
  /** Its id, and then its user ids. What is addressed or owed to it is a candidate, wherever it lies. */
  readonly names: readonly string[];
  /** Leaves out what the peer has been sent for itself, and what a relay on the way to it holds. */
  readonly peer?: Holder | undefined;
  readonly relay?: Holder | undefined;
}

const PAGE = 128;
/** A query cannot stay open while others write, so a box with more than this is cut in two. */
const MAX_IN_A_BOX = 2048;
const MAX_CUTS = 32;

/** The peer's reach has no bounds, or messages lie so thick that no cut separates them. */
const NO_INDEX = Symbol('no index');
type Found = number[] | typeof NO_INDEX;

const IN_BOX = `
  SELECT key FROM places WHERE north >= ? AND south <= ? AND east >= ? AND west <= ?
  LIMIT ${MAX_IN_A_BOX}`;
const IN_SCOPE = `
  SELECT key FROM messages WHERE scope > 0 AND scope = ? AND key > ? ORDER BY key LIMIT ${PAGE}`;
const OWED = `SELECT owed FROM recipients WHERE peer = ? AND owed > ? ORDER BY owed LIMIT ${PAGE}`;
const ADDRESSED = `
  SELECT key FROM messages WHERE target = ? AND standing = ${Standing.Live} AND key > ?
  ORDER BY key LIMIT ${PAGE}`;
const ANY = `SELECT key FROM messages WHERE key > ? ORDER BY key LIMIT ${PAGE}`;
const HELD = 'SELECT 1 FROM holdings WHERE message = messages.key AND peer = ? AND epoch = ?';
const WANTED = `
  ${SELECT_MESSAGES}
  WHERE key IN (SELECT value FROM json_each(?))
    AND standing = ${Standing.Live} AND coalesce(expires_at > ?, TRUE)
    AND NOT EXISTS (${HELD} AND state >= ${Holding.Matched} AND (is_whole OR target IS NULL))
    AND NOT EXISTS (${HELD})`;

/** Each candidate comes once. A page may be empty, so that the caller gets to pause. */
export function* candidates(
  sql: Sql,
  { reach, names, peer, relay }: Audience,
  now: number,
): Generator<Message[]> {
  const holders = [peer?.id, peer?.epoch, relay?.id, relay?.epoch];
  for (const keys of keysFor(sql, reach, names)) {
    if (keys.length === 0) yield [];
    for (let at = 0; at < keys.length; at += PAGE) {
      const page = JSON.stringify(keys.slice(at, at + PAGE));
      yield sql(WANTED)
        .raw()
        .all(page, now, ...holders)
        .map(toMessage);
    }
  }
}

function* keysFor(sql: Sql, reach: Reach, names: readonly string[]): Generator<number[]> {
  const seen = new Set<number>();
  for (const keys of indexedKeys(sql, reach, names)) {
    if (keys === NO_INDEX) {
      for (const page of keyPages(sql, ANY)) yield page.filter((key) => !seen.has(key));
      return;
    }
    yield keys.filter((key) => !seen.has(key) && seen.add(key));
  }
}

function* indexedKeys(
  sql: Sql,
  { boxes, takesTargeted }: Reach,
  names: readonly string[],
): Generator<Found> {
  if (boxes === undefined) return yield NO_INDEX;
  yield* keyPages(sql, OWED, names[0]);
  for (const target of [...names, GROUP_TARGET]) yield* keyPages(sql, ADDRESSED, target);
  yield* keyPages(sql, IN_SCOPE, Scope.Anywhere);
  if (takesTargeted) yield* keyPages(sql, IN_SCOPE, Scope.Targeted);
  // A box across the 180th meridian runs past it, so the same ground is sought a turn either way.
  for (const box of boxes) {
    for (const turn of [0, -360, 360]) {
      yield* keysIn(sql, { ...box, west: box.west + turn, east: box.east + turn }, MAX_CUTS);
    }
  }
}

function* keysIn(sql: Sql, box: Box, cutsLeft: number): Generator<Found> {
  const keys = sql(IN_BOX).pluck().all(box.south, box.north, box.west, box.east) as number[];
  if (keys.length < MAX_IN_A_BOX) return yield keys;
  if (cutsLeft === 0) return yield NO_INDEX;
  yield [];
  const { latitude, longitude } = centreOf(box);
  const isTall = box.north - box.south > box.east - box.west;
  const halves = isTall
    ? [{ north: latitude }, { south: latitude }]
    : [{ east: longitude }, { west: longitude }];
  for (const half of halves) yield* keysIn(sql, { ...box, ...half }, cutsLeft - 1);
}
