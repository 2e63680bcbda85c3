import { failure } from '../../mocket/errors.js';
import {
  type Chunk,
  type Custody,
  isNewer,
  lengthOf,
  type Message,
  objectIdOf,
  type Publication,
  Standing,
} from '../message.js';
import { footprintOf } from '../rank/footprint.js';
import { importanceRank } from '../rank/ranks.js';
import type { Clock } from '../runtime/clock.js';
import type { Sql } from './database.js';
import type { Memo } from './memo.js';
import { PUBLICATION_COLUMNS, SELECT_MESSAGES, toDraft, toMessage, toRow } from './rows.js';

/** What a message's row and indexes take, beside its JSON and data. */
const OVERHEAD = 256;
/** How long a replaced version stays, for those who have just heard of it and want its data. */
const GRACE = 60_000;
const REMEMBERED_REMOVALS = 100_000;

/** A message's worth is its importance rank, and this much more until somebody has had it. */
const UNSERVED = 100;
const UNKNOWN_IMPORTANCE = 5;
const WORTHLESS = -1;

const USING_ID = `
  SELECT key, epoch FROM messages WHERE id = ? UNION ALL
  SELECT key, epoch FROM messages WHERE refers_to = ? AND chunk_total > 0`;
const LATEST_VERSION = `${SELECT_MESSAGES} WHERE object_id = ? AND object = ? AND standing < ${Standing.Replaced}`;
const LEAST_WORTH = 'SELECT key FROM messages ORDER BY worth, key LIMIT 1';
const EXACTLY = `${SELECT_MESSAGES} WHERE id = ? AND epoch = ?`;
const INSERT = `
  INSERT INTO messages (${PUBLICATION_COLUMNS},
    received_at, supplier, standing, is_update, is_delivered,
    object_id, object, scope, worth, lacks_data, size)
  VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`;

/** Puts messages in and takes them out, within the size cap. Use it inside `Store.write` only. */
export class Shelf {
  readonly #sql: Sql;
  readonly #memo: Memo;
  readonly #clock: Clock;
  readonly #maxBytes: number;

  constructor(sql: Sql, memo: Memo, clock: Clock, maxBytes: number) {
    this.#sql = sql;
    this.#memo = memo;
    this.#clock = clock;
    this.#maxBytes = maxBytes;
  }

  nextSequence(group: string): number {
    return this.#memo.nextSequence(group);
  }

  find(id: string, epoch: number): Message | undefined {
    const row = this.#sql(EXACTLY).raw().get(id, epoch);
    return row === undefined ? undefined : toMessage(row);
  }

  /** What is remembered of a message that was here and has been removed. */
  findGone(id: string, epoch: number): { isDelivered: boolean } | undefined {
    const statement = this.#sql('SELECT is_delivered FROM gone WHERE id = ? AND epoch = ?');
    const flag = statement.pluck().get(id, epoch);
    return flag === undefined ? undefined : { isDelivered: flag === 1 };
  }

  /** Undefined if its ids are in use by a message that is not from an earlier epoch. */
  add(
    publication: Publication,
    chunks: readonly Chunk[],
    { supplier, isDelivered }: Pick<Custody, 'supplier' | 'isDelivered'>,
  ): Message | undefined {
    const draft = toDraft(publication, this.#clock.now(), supplier, isDelivered);
    const { id, epoch, dataId, object, metadata } = draft;
    if (!this.#freeIds(dataId && dataId !== id ? [id, dataId] : [id], epoch)) return undefined;

    const latestRow = object && this.#sql(LATEST_VERSION).raw().get(objectIdOf(metadata), object);
    const latest = latestRow ? toMessage(latestRow) : undefined;
    draft.isUpdate = latest !== undefined && isNewer(draft, latest);
    const size =
      OVERHEAD + Buffer.byteLength(draft.json) + lengthOf(chunks.map(({ data }) => data));
    draft.key = this.#insert(draft, size, chunks);
    this.#memo.remember(draft);
    if (latest) this.#replace(draft.isUpdate ? latest.key : draft.key);
    if (latest && !draft.isUpdate) draft.standing = Standing.Replaced;
    this.#grow(size, draft.key);
    return draft;
  }

  /** Returns whether the chunk is new. */
  addChunk(key: number, chunk: Chunk): boolean {
    if (!this.#insertChunk(key, chunk)) return false;
    const size = chunk.data.length;
    this.#sql('UPDATE messages SET size = size + ?, lacks_data = 0 WHERE key = ?').run(size, key);
    this.#grow(size, key);
    return true;
  }

  markDelivered(key: number): void {
    this.#memo.forget(key);
    this.#sql('UPDATE messages SET is_delivered = 1 WHERE key = ?').run(key);
  }

  /** A peer has stored it, or the application has judged it, so it is among the first to go. */
  markServed(key: number): void {
    const statement = this.#sql(`
      UPDATE messages SET worth = worth - ${UNSERVED} WHERE key = ? AND worth >= ${UNSERVED}`);
    statement.run(key);
  }

  /** Returns whether this is the first feedback on it. */
  label(key: number, isUseful: boolean): boolean {
    const statement = this.#sql('UPDATE messages SET usage = ? WHERE key = ? AND usage IS NULL');
    this.markServed(key);
    this.#memo.forget(key);
    return statement.run(Number(isUseful), key).changes > 0;
  }

  /** Returns whether it was live. */
  cancel(key: number): boolean {
    const statement = this.#sql(`
      UPDATE messages SET standing = ${Standing.Cancelled}, worth = ${WORTHLESS}
      WHERE key = ? AND standing = ${Standing.Live}`);
    this.#unplace(key);
    return statement.run(key).changes > 0;
  }

  /** Removes up to `most` expired messages, and returns how many. */
  sweep(most: number): number {
    const statement = this.#sql('SELECT key FROM messages WHERE expires_at <= ? LIMIT ?');
    const keys = statement.pluck().all(this.#clock.now(), most) as number[];
    for (const key of keys) this.#remove(key);
    return keys.length;
  }

  #freeIds(ids: readonly string[], epoch: number): boolean {
    const rivals = ids.flatMap((id) => this.#sql(USING_ID).raw().all(id, id) as [number, number][]);
    if (rivals.some(([, theirs]) => theirs >= epoch)) return false;
    for (const key of new Map(rivals).keys()) this.#remove(key);
    return true;
  }

  /** Returns its key. */
  #insert(message: Message, size: number, chunks: readonly Chunk[]): number {
    const { receivedAt, supplier, standing, isUpdate, isDelivered, metadata } = message;
    const { extent, scope } = footprintOf(metadata);
    const worth = UNSERVED + (importanceRank(metadata) ?? UNKNOWN_IMPORTANCE);
    const lacksData = message.dataId !== undefined && chunks.length === 0;
    const { lastInsertRowid } = this.#sql(INSERT).run(
      toRow(message),
      [receivedAt, supplier, standing, Number(isUpdate), Number(isDelivered)],
      [objectIdOf(metadata), message.object, scope, worth, Number(lacksData), size],
    );
    const key = Number(lastInsertRowid);
    if (extent) {
      const { south, north, west, east } = extent;
      this.#sql('INSERT INTO places VALUES (?, ?, ?, ?, ?)').run(key, south, north, west, east);
    }
    for (const chunk of chunks) this.#insertChunk(key, chunk);
    return key;
  }

  #insertChunk(key: number, { number, data }: Chunk): boolean {
    const statement = this.#sql('INSERT OR IGNORE INTO chunks VALUES (?, ?, ?)');
    return statement.run(key, number, data).changes > 0;
  }

  #replace(key: number): void {
    const statement = this.#sql(`
      UPDATE messages SET standing = ${Standing.Replaced}, worth = ${WORTHLESS}, lacks_data = 0,
        expires_at = min(coalesce(expires_at, @end), @end)
      WHERE key = @key`);
    statement.run({ key, end: this.#clock.now() + GRACE });
    this.#unplace(key);
  }

  /** Takes it out of matchmaking. */
  #unplace(key: number): void {
    this.#memo.forget(key);
    this.#sql('DELETE FROM places WHERE key = ?').run(key);
  }

  /** Evicts to make room, but never what is worth more than the message that needs it. */
  #grow(size: number, key: number): void {
    this.#memo.bytes += size;
    while (this.#memo.bytes > this.#maxBytes) {
      const victim = this.#sql(LEAST_WORTH).pluck().get() as number;
      if (victim === key) {
        const room = `its ${this.#maxBytes} bytes have no room for ${size} more`;
        throw failure(
          'storeFull',
          `the store is full: ${room}, short of losing what is worth more`,
        );
      }
      this.#remove(victim);
    }
  }

  #remove(key: number): void {
    const { lastInsertRowid } = this.#sql(`
      INSERT OR REPLACE INTO gone (id, epoch, is_delivered)
      SELECT id, epoch, is_delivered FROM messages WHERE key = ?`).run(key);
    this.#sql('DELETE FROM gone WHERE key <= ?').run(Number(lastInsertRowid) - REMEMBERED_REMOVALS);
    this.#unplace(key);
    const size = this.#sql('DELETE FROM messages WHERE key = ? RETURNING size').pluck().get(key);
    this.#memo.bytes -= size as number;
  }
}
