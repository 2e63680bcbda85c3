import { type Message, Standing } from '../message.js';
import type { Clock } from '../runtime/clock.js';
import type { Sql } from './database.js';
import type { Memo } from './memo.js';
import { SELECT_MESSAGES, toMessage } from './rows.js';

const PAGE = 64;

/** Look-ups. A message that has expired is not found, even before it is removed. */
export class Catalogue {
  readonly #sql: Sql;
  readonly #memo: Memo;
  readonly #clock: Clock;

  constructor(sql: Sql, memo: Memo, clock: Clock) {
    this.#sql = sql;
    this.#memo = memo;
    this.#clock = clock;
  }

  get count(): number {
    return this.#sql('SELECT count(*) FROM messages').pluck().get() as number;
  }

  byKey(key: number): Message | undefined {
    return this.#unexpired(this.#memo.byKey(key)) ?? this.#select(BY_KEY, key)[0];
  }

  /** By its own id, or its data's. */
  byId(id: string): Message | undefined {
    const recent = this.#unexpired(this.#memo.byDataId(id));
    return recent ?? this.#select(BY_ID, id)[0] ?? this.#select(BY_DATA_ID, id)[0];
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

  chunkNumbers(key: number): number[] {
    const statement = this.#sql('SELECT number FROM chunks WHERE message = ? ORDER BY number');
    return statement.pluck().all(key) as number[];
  }

  /** The first chunk held that is not among these. */
  chunkNumberBeyond(key: number, held: readonly number[]): number | undefined {
    return this.chunkNumbers(key).find((number) => !held.includes(number));
  }

  chunk(key: number, number: number): Buffer {
    const statement = this.#sql('SELECT data FROM chunks WHERE message = ? AND number = ?');
    return statement.pluck().get(key, number) as Buffer;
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
const BY_KEY = `${UNEXPIRED} AND key = ?`;
const BY_ID = `${UNEXPIRED} AND id = ?`;
const BY_DATA_ID = `${UNEXPIRED} AND refers_to = ? AND chunk_total > 0`;
const BY_OBJECT_ID = `${UNEXPIRED} AND object_id = ? AND standing < ${Standing.Replaced}`;
const BEFORE_KEY = `${UNEXPIRED} AND key < ? ORDER BY key DESC LIMIT ${PAGE}`;
