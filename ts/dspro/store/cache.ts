import type { Message } from '../message.js';
import { Recent } from '../runtime/recent.js';
import type { Sql } from './database.js';
import type { Draft } from './rows.js';

const RECENT_MESSAGES = 4096;
/** A longer one takes so long to send that reading it again hardly counts. */
const MAX_RECENT_JSON = 2048;

/** The saved time only has to show a clock that has been set back. */
const TIME_INTERVAL = 1000;

export interface ChunkRow {
  readonly number: number;
  readonly length: number;
  /** How many of its pieces are not here. */
  readonly missing: number;
}

/**
 * What a store keeps in memory to spare SQLite: counters, written once for each transaction, and
 * the newest messages, which are the ones about to be sent and asked for.
 */
export class StoreCache {
  /** The bytes that count against the size cap. */
  bytes = 0;
  /** By message key. */
  readonly chunks = new Recent<number, readonly ChunkRow[]>(RECENT_MESSAGES);
  readonly #sql: Sql;
  /** Those that this transaction has drawn from. */
  readonly #sequences = new Map<string, number>();
  readonly #byKey = new Map<number, Message>();
  /** By their own ids and their data's. */
  readonly #byId = new Map<string | undefined, Message>();
  readonly #afterCommit: (() => void)[] = [];
  #savedBytes = 0;
  #savedTime = 0;

  constructor(sql: Sql) {
    this.#sql = sql;
    const saved = sql("SELECT value FROM settings WHERE name = 'bytes'").pluck().get();
    this.#savedBytes = saved as number;
    this.bytes = this.#savedBytes;
  }

  /** `first` is for a group that has had none. */
  nextSequence(group: string, first: number): number {
    const saved = (): unknown =>
      this.#sql('SELECT next FROM sequences WHERE name = ?').pluck().get(group);
    const next = this.#sequences.get(group) ?? Number(saved() ?? first);
    this.#sequences.set(group, next + 1);
    return next;
  }

  byKey(key: number): Message | undefined {
    return this.#byKey.get(key);
  }

  byId(id: string): Message | undefined {
    return this.#byId.get(id);
  }

  /** Keys come in order, so each message takes the place of one before it. */
  remember(message: Message): void {
    this.forget(message.key - RECENT_MESSAGES);
    if (message.json.length > MAX_RECENT_JSON) return;
    this.#byKey.set(message.key, message);
    this.#byId.set(message.id, message);
    if (message.dataId) this.#byId.set(message.dataId, message);
  }

  markDelivered(key: number): void {
    const message = this.#byKey.get(key);
    if (message) (message as Draft).isDelivered = true;
  }

  /** For a message whose row has changed or gone. */
  forget(key: number): void {
    const { id, dataId } = this.#byKey.get(key) ?? {};
    this.#byId.delete(id);
    this.#byId.delete(dataId);
    this.#byKey.delete(key);
  }

  forgetAll(): void {
    this.chunks.clear();
    this.#byKey.clear();
    this.#byId.clear();
  }

  /** Calls back once this transaction is committed, and never if it fails. */
  afterCommit(callback: () => void): void {
    this.#afterCommit.push(callback);
  }

  /** The last step of a transaction. */
  save(now: number): void {
    for (const [group, next] of this.#sequences) {
      this.#sql('INSERT OR REPLACE INTO sequences VALUES (?, ?)').run(group, next);
    }
    this.#sequences.clear();
    if (this.bytes === this.#savedBytes) return;
    this.#sql("UPDATE settings SET value = ? WHERE name = 'bytes'").run(this.bytes);
    if (Math.abs(now - this.#savedTime) < TIME_INTERVAL) return;
    this.#savedTime = now;
    this.#sql("INSERT OR REPLACE INTO settings VALUES ('time', ?)").run(now);
  }

  /** Returns what was waiting for the commit. */
  committed(): (() => void)[] {
    this.#savedBytes = this.bytes;
    return this.#afterCommit.splice(0);
  }

  rolledBack(): void {
    this.bytes = this.#savedBytes;
    this.#afterCommit.length = 0;
    this.#sequences.clear();
    this.forgetAll();
  }
}
