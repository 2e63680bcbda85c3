import { type Message, publisherOf, Standing } from '../message.js';
import type { Sql } from './database.js';

/** The messages whose publishers may not know that this node has them. Change it inside `Store.write` only. */
export class Unclaimed {
  readonly #sql: Sql;

  constructor(sql: Sql) {
    this.#sql = sql;
  }

  keysOf(publisher: string, most: number): number[] {
    const statement = this.#sql(`
      SELECT key FROM messages WHERE claim_with = ? AND standing = ${Standing.Live} LIMIT ?`);
    return statement.pluck().all(publisher, most) as number[];
  }

  has(key: number): boolean {
    return (
      this.#sql('SELECT 1 FROM messages WHERE key = ? AND claim_with IS NOT NULL').get(key) !==
      undefined
    );
  }

  add({ key, id }: Pick<Message, 'key' | 'id'>): void {
    this.#sql('UPDATE messages SET claim_with = ? WHERE key = ?').run(publisherOf(id), key);
  }

  /** For a publisher that has lost its store, and may yet publish new versions. */
  addObjectsOf(publisher: string): void {
    this.#sql(`
      UPDATE messages INDEXED BY messages_by_subject SET claim_with = @publisher
      WHERE object IS NOT NULL AND standing < ${Standing.Replaced} AND is_delivered
        AND instr(id, ':' || @publisher || ':') > 0
    `).run({ publisher });
  }

  delete(key: number): void {
    this.#sql('UPDATE messages SET claim_with = NULL WHERE key = ?').run(key);
  }
}
