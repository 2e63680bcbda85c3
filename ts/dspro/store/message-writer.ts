import {
  type Chunk,
  type Custody,
  groupOf,
  isNewer,
  lengthOf,
  type Message,
  messageId,
  objectIdOf,
  type Piece,
  type Publication,
  publisherOf,
  SMALL_BYTES,
  Standing,
  subjectOf,
} from '../message.js';
import { targetOf } from '../rank/address.js';
import { type Footprint, footprintOf, Scope } from '../rank/footprint.js';
import type { Clock } from '../runtime/clock.js';
import type { StoreCache } from './cache.js';
import type { Capacity } from './capacity.js';
import type { Chunks } from './chunks.js';
import type { Sql } from './database.js';
import type { MessageReader } from './message-reader.js';
import type { Recipients } from './recipients.js';
import { type Draft, PUBLICATION_COLUMNS, toDraft, toRow } from './rows.js';
import { importanceOf, UNUSED, WORTHLESS, worthOf } from './worth.js';

/** What a message's row and indexes take, beside its JSON and data. */
const OVERHEAD = 256;
/** How long a replaced version stays, for those who have just heard of it and want its data. */
const GRACE = 60_000;

/** No search by place or scope finds it. */
const NO_FOOTPRINT: Footprint = { extent: undefined, scope: Scope.Nearby };

const USING_ID = `
  SELECT key, id, epoch, supplier FROM messages WHERE id = ? UNION ALL
  SELECT key, id, epoch, supplier FROM messages WHERE refers_to = ? AND chunk_total > 0`;
const INSERT = `
  INSERT INTO messages (${PUBLICATION_COLUMNS},
    received_at, supplier, standing, is_update, is_delivered, importance,
    object_id, object, scope, target, worth, lacks_data, size)
  VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`;

const MARK_USED = `
  UPDATE messages SET is_used = 1, worth = worth - ${UNUSED}
  WHERE key = ? AND NOT is_used AND standing = ${Standing.Live}`;

export interface Added {
  readonly message: Message;
  /** What it replaces or cancels, as that was. */
  readonly superseded: Message | undefined;
}

interface Parts {
  readonly sql: Sql;
  readonly cache: StoreCache;
  readonly clock: Clock;
  readonly messages: MessageReader;
  readonly chunks: Chunks;
  readonly recipients: Recipients;
  readonly capacity: Capacity;
  /** Called after the commit. */
  readonly onRenamed: (id: string, newId: string) => void;
}

/** Puts messages in, and changes them. Use it inside `Store.write` only. */
export class MessageWriter {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Undefined if its ids are taken. */
  add(
    publication: Publication,
    contents: readonly (Chunk | Piece)[],
    { supplier, isDelivered }: Pick<Custody, 'supplier' | 'isDelivered'>,
  ): Added | undefined {
    const { clock, cache, messages, recipients, capacity } = this.#parts;
    const draft = toDraft(publication, clock.now(), supplier, isDelivered);
    if (!this.#freeIds(draft)) return undefined;

    const known = messages.about(subjectOf(draft));
    const later = known.filter((each) => !isNewer(draft, each));
    if (later.some(({ isCancellation }) => isCancellation === draft.isCancellation)) {
      draft.standing = Standing.Replaced;
    } else if (later.length > 0 && !draft.isCancellation) {
      draft.standing = Standing.Cancelled;
    }
    const earlier = known.filter((each) => !later.includes(each));
    const superseded = earlier.find((each) => !each.isCancellation) ?? this.#cancelledBy(draft);
    const isLastWord = later.length === 0;
    draft.isUpdate =
      draft.object !== undefined &&
      isLastWord &&
      (superseded ?? messages.lastGoneVersion(draft.object)) !== undefined;
    // "False alarm" is as urgent as the alarm was.
    if (superseded)
      draft.importance = Math.max(draft.importance, importanceOf(superseded.metadata));

    const whole = contents.filter((content) => !('index' in content));
    const size = OVERHEAD + Buffer.byteLength(draft.json) + lengthOf(whole.map(({ data }) => data));
    draft.key = this.#insert(draft, size, whole);
    cache.remember(draft);
    for (const each of new Set([...earlier, ...(superseded ? [superseded] : [])])) {
      this.#supersede(each, draft);
    }
    if (isLastWord && draft.object !== undefined) {
      recipients.owe(draft, superseded !== undefined && this.#hasPublisherLost(draft, superseded));
    }
    capacity.grow(size, draft.key);
    for (const content of contents) if ('index' in content) this.addData(draft.key, content);
    return { message: draft, superseded };
  }

  /** Returns whether a chunk is whole that was not. */
  addData(key: number, content: Chunk | Piece): boolean {
    const { sql, chunks, capacity } = this.#parts;
    if ('chunkLength' in content) capacity.expectRoomFor(content.chunkLength);
    const { bytes, hasNewChunk } = chunks.add(key, content);
    if (bytes === 0 && !hasNewChunk) return false;
    const statement = sql(
      'UPDATE messages SET size = size + ?, lacks_data = lacks_data AND NOT ? WHERE key = ?',
    );
    statement.run(bytes, Number(hasNewChunk), key);
    const length = 'chunkLength' in content ? content.chunkLength : bytes;
    if (length > SMALL_BYTES) this.#revalue(key, length);
    capacity.grow(bytes, key);
    return hasNewChunk;
  }

  markDelivered(key: number): void {
    this.#parts.cache.markDelivered(key);
    this.#parts.sql('UPDATE messages SET is_delivered = 1 WHERE key = ?').run(key);
  }

  /** A peer has it whole. That does not make up for an application here that has yet to read it. */
  markPassedOn({ key, isDelivered, supplier, dataId }: Message): void {
    if (!isDelivered || supplier === null || dataId === undefined) this.#markUsed(key);
  }

  markArrived(key: number, addressee: string): void {
    const statement = this.#parts.sql(
      'UPDATE messages SET addressee = ? WHERE key = ? AND addressee IS NULL',
    );
    if (statement.run(addressee, key).changes > 0) this.#revalue(key, 0);
  }

  /** Returns whether this is the first feedback on it. */
  label(key: number, isUseful: boolean): boolean {
    const statement = this.#parts.sql(
      'UPDATE messages SET usage = ? WHERE key = ? AND usage IS NULL',
    );
    this.#markUsed(key);
    this.#parts.cache.forget(key);
    return statement.run(Number(isUseful), key).changes > 0;
  }

  /** Here only. Returns whether it was live. */
  cancel(key: number): boolean {
    const statement = this.#parts.sql(`
      UPDATE messages SET standing = ${Standing.Cancelled}, worth = ${WORTHLESS}, lacks_data = 0
      WHERE key = ? AND standing = ${Standing.Live}`);
    this.#unplace(key);
    return statement.run(key).changes > 0;
  }

  /** Starts a replaced version's grace again, while its data is on its way to somebody. */
  prolong(key: number): void {
    const { sql, cache, clock } = this.#parts;
    cache.forget(key);
    const statement = sql(
      `UPDATE messages SET expires_at = ? WHERE key = ? AND standing = ${Standing.Replaced}`,
    );
    statement.run(clock.now() + GRACE, key);
  }

  /** Whether a message's publisher has the version that it supersedes, in a store other than the one that made it. */
  #hasPublisherLost({ id, epoch }: Message, superseded: Message): boolean {
    const publisher = publisherOf(id);
    if (publisherOf(superseded.id) === publisher) return superseded.epoch !== epoch;
    const source = 'SELECT 1 FROM holdings WHERE message = ? AND peer = ? AND epoch != ?';
    return this.#parts.sql(source).get(superseded.key, publisher, epoch) !== undefined;
  }

  /** A message that is no version of an object is found only by its id. */
  #cancelledBy({ isCancellation, object, refersTo, epoch }: Message): Message | undefined {
    return isCancellation && object === refersTo
      ? this.#parts.messages.exactly(object, epoch)
      : undefined;
  }

  #supersede(message: Message, by: Message): void {
    const { sql, clock, recipients, capacity } = this.#parts;
    const { key, isCancellation } = message;
    recipients.addHoldersOf(message);
    if (isCancellation) {
      capacity.remove(key);
    } else if (by.isCancellation) {
      this.cancel(key);
    } else {
      sql(`
        UPDATE messages SET standing = ${Standing.Replaced}, worth = ${WORTHLESS}, lacks_data = 0,
          expires_at = min(coalesce(expires_at, @end), @end)
        WHERE key = @key
      `).run({ key, end: clock.now() + GRACE });
      this.#unplace(key);
    }
  }

  /**
   * A node of the first release counts its ids from 0 again when it loses its store. The message that
   * had the id then moves to another, which every node derives alike.
   */
  #freeIds({ id, epoch, dataId = id }: Message): boolean {
    const { sql, cache, capacity, messages, onRenamed } = this.#parts;
    type Rival = { key: number; id: string; epoch: number; supplier: string | null };
    const rivals = [...new Set([id, dataId])].flatMap(
      (each) => sql(USING_ID).all(each, each) as Rival[],
    );
    if (rivals.some((rival) => rival.epoch === epoch || rival.supplier === null)) return false;
    for (const rival of new Map(rivals.map((each) => [each.key, each])).values()) {
      const { refersTo, chunkTotal } = messages.exactly(rival.id, rival.epoch) as Message;
      const newId = movedId(rival.id, rival.epoch);
      if (sql(USING_ID).get(newId, newId)) {
        capacity.remove(rival.key);
        continue;
      }
      capacity.rememberAsGone(rival.key);
      cache.forget(rival.key);
      const newReference = chunkTotal > 0 ? movedId(refersTo as string, rival.epoch) : refersTo;
      sql('UPDATE messages SET id = ?, refers_to = ? WHERE key = ?').run(
        newId,
        newReference,
        rival.key,
      );
      cache.afterCommit(() => onRenamed(rival.id, newId));
    }
    return true;
  }

  /** Returns its key. */
  #insert(message: Draft, size: number, whole: readonly Chunk[]): number {
    const { sql, cache, clock, chunks } = this.#parts;
    const { receivedAt, supplier, standing, isUpdate, isDelivered, importance, metadata } = message;
    const { extent, scope } = message.isCancellation ? NO_FOOTPRINT : footprintOf(metadata);
    const target = targetOf(metadata);
    const isLive = standing === Standing.Live;
    const worth = isLive
      ? worthOf({ importance, size, isUsed: false, awaitsAddressee: target !== undefined })
      : WORTHLESS;
    if (standing === Standing.Replaced) {
      message.expiresAt = Math.min(
        message.expiresAt ?? Number.POSITIVE_INFINITY,
        clock.now() + GRACE,
      );
    }
    const lacksData = isLive && message.dataId !== undefined && whole.length === 0;
    const { lastInsertRowid } = sql(INSERT).run(
      toRow(message),
      [receivedAt, supplier, standing, Number(isUpdate), Number(isDelivered), importance],
      [objectIdOf(metadata), message.object, scope, target, worth, Number(lacksData), size],
    );
    const key = Number(lastInsertRowid);
    if (extent && isLive) {
      const { south, north, west, east } = extent;
      sql('INSERT INTO places VALUES (?, ?, ?, ?, ?)').run(key, south, north, west, east);
    }
    cache.chunks.set(key, []);
    for (const chunk of whole) chunks.add(key, chunk);
    return key;
  }

  #markUsed(key: number): void {
    this.#parts.sql(MARK_USED).run(key);
  }

  /** `leastSize` counts data that has yet to come. */
  #revalue(key: number, leastSize: number): void {
    const { sql } = this.#parts;
    const row = sql(`
      SELECT worth, importance, size, is_used, target IS NOT NULL AND addressee IS NULL
      FROM messages WHERE key = ? AND standing = ${Standing.Live}`)
      .raw()
      .get(key);
    if (row === undefined) return;
    const [before, importance, size, isUsed, awaits] = row as [
      number,
      number,
      number,
      number,
      number,
    ];
    const worth = worthOf({
      importance,
      size: Math.max(size, leastSize),
      isUsed: isUsed === 1,
      awaitsAddressee: awaits === 1,
    });
    if (worth !== before) sql('UPDATE messages SET worth = ? WHERE key = ?').run(worth, key);
  }

  /** Takes it out of matchmaking. */
  #unplace(key: number): void {
    this.#parts.cache.forget(key);
    this.#parts.sql('DELETE FROM places WHERE key = ?').run(key);
  }
}

/** Sixteen digits, and so longer than any that a publisher draws. */
function movedId(id: string, epoch: number): string {
  const sequence = Number(id.slice(id.lastIndexOf(':') + 1));
  return messageId(groupOf(id), publisherOf(id), 1e15 + (epoch % 1e9) * 1e6 + (sequence % 1e6));
}
