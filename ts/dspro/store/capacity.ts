import { failure } from '../../mocket/errors.js';
import { type Message, Standing, subjectOf } from '../message.js';
import { targetOf } from '../rank/address.js';
import type { Clock } from '../runtime/clock.js';
import type { StoreCache } from './cache.js';
import type { Sql } from './database.js';
import type { Recipients } from './recipients.js';
import { SELECT_MESSAGES, toMessage } from './rows.js';

const REMEMBERED_REMOVALS = 100_000;

/** A live message that has been removed. */
export interface Loss {
  readonly message: Message;
  readonly cause: 'evicted' | 'expired';
  /** Whether the application had read it or, if it was not for the application, a peer had it. */
  readonly wasUsed: boolean;
  readonly awaitedAddressee: boolean;
  /** Those who have an earlier version, and were still owed this one. */
  readonly owedTo: readonly string[];
}

interface Parts {
  readonly sql: Sql;
  readonly cache: StoreCache;
  readonly clock: Clock;
  readonly recipients: Recipients;
  readonly maxBytes: number;
  /** Called after the commit. */
  readonly onLoss: (loss: Loss) => void;
}

/** Takes messages out: at the size cap, and when they expire. Use it inside `Store.write` only. */
export class Capacity {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Throws if no eviction could make room for so much. */
  expectRoomFor(size: number): void {
    if (size > this.#parts.maxBytes) throw this.#full(size);
  }

  /** Evicts to make room, but never what is worth more than the message that needs it. */
  grow(size: number, key: number): void {
    const { sql, cache, maxBytes } = this.#parts;
    cache.bytes += size;
    while (cache.bytes > maxBytes) {
      const victim = toMessage(sql(`${SELECT_MESSAGES} ORDER BY worth, key LIMIT 1`).raw().get());
      if (victim.key === key) throw this.#full(size);
      this.#lose(victim, 'evicted');
    }
  }

  get hasExpired(): boolean {
    const { sql, clock } = this.#parts;
    return sql('SELECT 1 FROM messages WHERE expires_at <= ?').get(clock.now()) !== undefined;
  }

  /** Removes up to `most` expired messages, and returns how many. */
  sweep(most: number): number {
    const { sql, clock } = this.#parts;
    const rows = sql(`${SELECT_MESSAGES} WHERE expires_at <= ? LIMIT ?`)
      .raw()
      .all(clock.now(), most);
    for (const row of rows) this.#lose(toMessage(row), 'expired');
    return rows.length;
  }

  remove(key: number): void {
    const { sql, cache } = this.#parts;
    this.rememberAsGone(key);
    cache.forget(key);
    cache.chunks.delete(key);
    sql('DELETE FROM places WHERE key = ?').run(key);
    cache.bytes -= sql('DELETE FROM messages WHERE key = ? RETURNING size')
      .pluck()
      .get(key) as number;
  }

  /** So that it is not delivered twice, and a later version of its object is known for one. */
  rememberAsGone(key: number): void {
    const { sql } = this.#parts;
    const { lastInsertRowid } = sql(`
      INSERT OR REPLACE INTO gone (id, epoch, is_delivered, is_whole, object, version)
      SELECT id, epoch, is_delivered,
        chunk_total = 0 OR EXISTS (SELECT 1 FROM chunks WHERE message = key AND missing = 0),
        iif(standing < ${Standing.Replaced} AND NOT is_cancellation, object, NULL), version
      FROM messages WHERE key = ?`).run(key);
    sql('DELETE FROM gone WHERE key <= ?').run(Number(lastInsertRowid) - REMEMBERED_REMOVALS);
  }

  #lose(message: Message, cause: Loss['cause']): void {
    const { sql, cache, recipients, onLoss } = this.#parts;
    const { key, standing, metadata } = message;
    if (standing !== Standing.Replaced) {
      // What has expired here has expired at its holders too, but they keep what is evicted here.
      if (cause === 'evicted') recipients.addHoldersOf(message);
      else recipients.forgetSettled(subjectOf(message));
    }
    if (standing === Standing.Live) {
      const wasUsed = sql('SELECT is_used FROM messages WHERE key = ?').pluck().get(key) === 1;
      const awaitedAddressee = targetOf(metadata) !== undefined && !recipients.addresseeOf(key);
      const owedTo = recipients.debtsOf(key).map(({ peer }) => peer);
      cache.afterCommit(() => onLoss({ message, cause, wasUsed, awaitedAddressee, owedTo }));
    }
    this.remove(key);
  }

  #full(size: number): Error {
    const room = `its ${this.#parts.maxBytes} bytes have no room for ${size} more`;
    return failure('storeFull', `the store is full: ${room}, short of losing what is worth more`);
  }
}
