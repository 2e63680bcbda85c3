import { type Message, publisherOf, Standing, subjectOf } from '../message.js';
import type { Clock } from '../runtime/clock.js';
import { keyPages, type Sql } from './database.js';

/** Beyond this, the earliest are forgotten. */
const MAX_ROWS = 250_000;

/** A node that is owed a message, and since when it has been behind. */
export interface Debt {
  readonly peer: string;
  readonly since: number;
}

/**
 * Who has had a message that is no longer live here, and so is owed each later word on its subject.
 * Those who have a live one are in the inventory. Change it inside `Store.write` only.
 */
export class Recipients {
  readonly #sql: Sql;
  readonly #clock: Clock;

  constructor(sql: Sql, clock: Clock) {
    this.#sql = sql;
    this.#clock = clock;
  }

  hasAny(subject: string): boolean {
    return this.#sql('SELECT 1 FROM recipients WHERE subject = ?').get(subject) !== undefined;
  }

  has(subject: string, peer: string): boolean {
    return (
      this.#sql('SELECT 1 FROM recipients WHERE subject = ? AND peer = ?').get(subject, peer) !==
      undefined
    );
  }

  isOwed(message: Message, peer: string): boolean {
    const statement = this.#sql('SELECT owed FROM recipients WHERE subject = ? AND peer = ?');
    return statement.pluck().get(subjectOf(message), peer) === message.key;
  }

  debtsOf(key: number): Debt[] {
    return this.#sql('SELECT peer, since FROM recipients WHERE owed = ?').all(key) as Debt[];
  }

  /** The messages that some node is owed, or that have yet to reach an addressee. */
  *outstanding(): Generator<number[]> {
    yield* keyPages(
      this.#sql,
      'SELECT DISTINCT owed FROM recipients WHERE owed > ? ORDER BY owed LIMIT 64',
    );
    yield* keyPages(
      this.#sql,
      `SELECT key FROM messages INDEXED BY messages_awaiting_addressee
      WHERE target IS NOT NULL AND addressee IS NULL AND standing = ${Standing.Live} AND key > ?
      ORDER BY key LIMIT 64`,
    );
  }

  /** How many of this node's own messages have reached neither an addressee nor any other node. */
  countStranded(): number {
    const statement = this.#sql(`
      SELECT count(*) FROM messages INDEXED BY messages_awaiting_addressee
      WHERE target IS NOT NULL AND addressee IS NULL AND standing = ${Standing.Live}
        AND supplier IS NULL AND NOT is_used`);
    return statement.pluck().get() as number;
  }

  /** The first addressee that was heard to have a message whole. */
  addresseeOf(key: number): string | undefined {
    const statement = this.#sql('SELECT addressee FROM messages WHERE key = ?');
    return (statement.pluck().get(key) as string | null) ?? undefined;
  }

  /** Returns whether the peer is now owed something that it was not. */
  add(subject: string, peer: string, owed?: Message): boolean {
    const { changes, lastInsertRowid } = this.#sql(
      'INSERT OR IGNORE INTO recipients (subject, peer) VALUES (?, ?)',
    ).run(subject, peer);
    if (changes > 0) this.#trim(lastInsertRowid);
    if (!owed) return false;
    const statement = this.#sql(`
      UPDATE recipients SET owed = @key, since = coalesce(since, @now)
      WHERE subject = @subject AND peer = @peer AND owed IS NOT @key`);
    return statement.run({ key: owed.key, now: this.#clock.now(), subject, peer }).changes > 0;
  }

  /** Takes over the holders of a message that is no longer live. The backbone's name has a colon. */
  addHoldersOf(message: Message): void {
    const { changes, lastInsertRowid } = this.#sql(`
      INSERT OR IGNORE INTO recipients (subject, peer)
      SELECT ?, peer FROM holdings WHERE message = ? AND instr(peer, ':') = 0
    `).run(subjectOf(message), message.key);
    if (changes > 0) this.#trim(lastInsertRowid);
  }

  /** Makes a message owed to all who have had its subject, but for those that it came through. */
  owe(message: Message, isOwedToPublisher: boolean): void {
    const passed = isOwedToPublisher
      ? message.pedigree
      : [publisherOf(message.id), ...message.pedigree];
    this.#sql(`
      UPDATE recipients SET
        owed = iif(peer IN (SELECT value FROM json_each(@passed)), NULL, @key),
        since = iif(peer IN (SELECT value FROM json_each(@passed)), NULL, coalesce(since, @now))
      WHERE subject = @subject
    `).run({
      passed: JSON.stringify(passed),
      key: message.key,
      now: this.#clock.now(),
      subject: subjectOf(message),
    });
  }

  settle(message: Message, peer: string): void {
    const statement = this.#sql(
      'UPDATE recipients SET owed = NULL, since = NULL WHERE peer = ? AND owed = ?',
    );
    statement.run(peer, message.key);
  }

  /** For a subject whose last word has expired, at those who have it too. */
  forgetSettled(subject: string): void {
    this.#sql('DELETE FROM recipients WHERE subject = ? AND since IS NULL').run(subject);
  }

  #trim(lastKey: number | bigint): void {
    this.#sql('DELETE FROM recipients WHERE key <= ?').run(Number(lastKey) - MAX_ROWS);
  }
}
