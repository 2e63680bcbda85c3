import type { Message } from '../message.js';
import type { Sql } from './database.js';

const RECENT_MESSAGES = 4096;
/** A longer one takes so long to send that reading it again hardly counts. */
const LONGEST_RECENT_JSON = 2048;

/**
 * What a store keeps in memory to spare SQLite: counters, written once for each transaction, and
 * the newest messages, which are the ones about to be sent and asked for.
 */
export class Memo {
  /** The bytes that count against the size cap. */
  bytes = 0;
  readonly #sql: Sql;
  /** Those that this transaction has drawn from. */
  readonly #sequences = new Map<string, number>();
  readonly #byKey = new Map<number, Message>();
  readonly #byDataId = new Map<string | undefined, Message>();
  #savedBytes = 0;

  constructor(sql: Sql) {
    this.#sql = sql;
    const saved = sql("SELECT value FROM settings WHERE name = 'bytes'").pluck().get();
    this.#savedBytes = saved as number;
    this.bytes = this.#savedBytes;
  }

  nextSequence(group: string): number {
    const saved = (): unknown =>
      this.#sql('SELECT next FROM sequences WHERE name = ?').pluck().get(group);
    const next = this.#sequences.get(group) ?? Number(saved() ?? 0);
    this.#sequences.set(group, next + 1);
    return next;
  }

  byKey(key: number): Message | undefined {
    return this.#byKey.get(key);
  }

  byDataId(id: string): Message | undefined {
    return this.#byDataId.get(id);
  }

  /** Keys come in order, so each message takes the place of one before it. */
  remember(message: Message): void {
    this.forget(message.key - RECENT_MESSAGES);
    if (message.json.length > LONGEST_RECENT_JSON) return;
    this.#byKey.set(message.key, message);
    if (message.dataId) this.#byDataId.set(message.dataId, message);
  }

  /** For a message whose row has changed or gone. */
  forget(key: number): void {
    this.#byDataId.delete(this.#byKey.get(key)?.dataId);
    this.#byKey.delete(key);
  }

  /** The last step of a transaction. */
  save(): void {
    for (const [group, next] of this.#sequences) {
      this.#sql('INSERT OR REPLACE INTO sequences VALUES (?, ?)').run(group, next);
    }
    this.#sequences.clear();
    if (this.bytes === this.#savedBytes) return;
    this.#sql("UPDATE settings SET value = ? WHERE name = 'bytes'").run(this.bytes);
  }

  committed(): void {
    this.#savedBytes = this.bytes;
  }

  rolledBack(): void {
    this.bytes = this.#savedBytes;
    for (const map of [this.#sequences, this.#byKey, this.#byDataId]) map.clear();
  }
}
