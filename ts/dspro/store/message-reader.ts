import { isNewer, type Message, Standing } from '../message.js';
import type { Clock } from '../runtime/clock.js';
import type { StoreCache } from './cache.js';
import type { Sql } from './database.js';
import { SELECT_MESSAGES, toMessage } from './rows.js';

const PAGE = 64;

/** What is remembered of a message that was here and has been removed. */
export interface Gone {
  readonly id: string;
  readonly isDelivered: boolean;
  /** Whether its data had come. */
  readonly isWhole: boolean;
  /** Only of what was the latest version of an object. */
  readonly object: string | undefined;
  readonly version: number;
}

/**
 * Look-ups. A message that has expired is not found, even before it is removed, and a cancellation
 * is not found by those that serve the application.
 */
export class MessageReader {
  readonly #sql: Sql;
  readonly #cache: StoreCache;
  readonly #clock: Clock;

  constructor(sql: Sql, cache: StoreCache, clock: Clock) {
    this.#sql = sql;
    this.#cache = cache;
    this.#clock = clock;
  }

  get count(): number {
    const statement = this.#sql(`
      SELECT (SELECT count(*) FROM messages) - (
        SELECT count(*) FROM messages WHERE object IS NOT NULL AND standing < 2 AND is_cancellation)`);
    return statement.pluck().get() as number;
  }

  byKey(key: number): Message | undefined {
    return this.#unexpired(this.#cache.byKey(key)) ?? this.#select(BY_KEY, key)[0];
  }

  /** By its own id, or its data's. */
  byId(id: string): Message | undefined {
    const recent = this.#unexpired(this.#cache.byId(id));
    if (recent) return recent.isCancellation ? undefined : recent;
    return this.#select(BY_ID, id)[0] ?? this.#select(BY_DATA_ID, id)[0];
  }

  /** Without the versions that have been replaced. */
  byObjectId(objectId: string): Message[] {
    return this.#select(BY_OBJECT_ID, objectId);
  }

  /** Every message, the newest first, a page at a time. */
  *pages(beforeKey: number = Number.MAX_SAFE_INTEGER): Generator<Message[]> {
    let page = this.#select(BEFORE_KEY, beforeKey);
    while (page.length > 0) {
      yield page;
      page = this.#select(BEFORE_KEY, page.at(-1)?.key);
    }
  }

  /** Even if it has expired. */
  exactly(id: string, epoch: number): Message | undefined {
    const recent = this.#cache.byId(id);
    if (recent?.id === id && recent.epoch === epoch) return recent;
    const row = this.#sql(EXACTLY).raw().get(id, epoch);
    return row === undefined ? undefined : toMessage(row);
  }

  /** An object's latest version and a subject's latest cancellation, even if they have expired. */
  about(subject: string): Message[] {
    return this.#sql(BY_SUBJECT).raw().all(subject).map(toMessage);
  }

  /** The later of those two. */
  lastWordOn(subject: string): Message | undefined {
    const [one, other] = this.about(subject);
    return one && other && isNewer(other, one) ? other : one;
  }

  gone(id: string, epoch: number): Gone | undefined {
    return this.#selectGone(GONE_BY_ID, id, epoch);
  }

  lastGoneVersion(object: string): Gone | undefined {
    return this.#selectGone(GONE_BY_OBJECT, object);
  }

  #selectGone(source: string, ...values: unknown[]): Gone | undefined {
    const row = this.#sql(source)
      .raw()
      .get(...values);
    if (row === undefined) return undefined;
    const [id, isDelivered, isWhole, object, version] = row as [
      string,
      number,
      number,
      string | null,
      number | null,
    ];
    return {
      id,
      isDelivered: isDelivered === 1,
      isWhole: isWhole === 1,
      object: object ?? undefined,
      version: version ?? 0,
    };
  }

  #unexpired(message: Message | undefined): Message | undefined {
    const expiresAt = message?.expiresAt ?? Number.POSITIVE_INFINITY;
    return expiresAt > this.#clock.now() ? message : undefined;
  }

  #select(source: string, value: unknown): Message[] {
    return this.#sql(source).raw().all(this.#clock.now(), value).map(toMessage);
  }
}

const UNEXPIRED = `${SELECT_MESSAGES} WHERE coalesce(expires_at > ?, TRUE)`;
const EXACTLY = `${SELECT_MESSAGES} WHERE id = ? AND epoch = ?`;
const BY_SUBJECT = `${SELECT_MESSAGES} WHERE object = ? AND standing < ${Standing.Replaced}`;
const SELECT_GONE = 'SELECT id, is_delivered, is_whole, object, version FROM gone';
const GONE_BY_ID = `${SELECT_GONE} WHERE id = ? AND epoch = ?`;
const GONE_BY_OBJECT = `${SELECT_GONE} WHERE object = ? ORDER BY version DESC LIMIT 1`;
const BY_KEY = `${UNEXPIRED} AND key = ?`;
const BY_ID = `${UNEXPIRED} AND id = ? AND NOT is_cancellation`;
const BY_DATA_ID = `${UNEXPIRED} AND refers_to = ? AND chunk_total > 0`;
const BY_OBJECT_ID = `${UNEXPIRED} AND object_id = ? AND standing < ${Standing.Replaced}`;
const BEFORE_KEY = `${UNEXPIRED} AND key < ? AND NOT is_cancellation ORDER BY key DESC LIMIT ${PAGE}`;
