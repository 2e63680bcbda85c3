import type { Sql } from './database.js';

/** Values that JSON can hold, by name. */
export type Saved = Record<string, unknown>;

/** Contexts between runs, part by part, so that a move does not write a long route again. */
export class SavedContexts {
  readonly #sql: Sql;

  constructor(sql: Sql) {
    this.#sql = sql;
  }

  nodes(): string[] {
    return this.#sql('SELECT DISTINCT node FROM contexts').pluck().all() as string[];
  }

  load(node: string): Saved {
    const statement = this.#sql('SELECT part, json FROM contexts WHERE node = ?');
    const rows = statement.raw().all(node) as [string, string][];
    return Object.fromEntries(rows.map(([part, json]) => [part, JSON.parse(json)]));
  }

  /** Inside `Store.write` only, as is `delete`. */
  save(node: string, parts: Saved): void {
    const statement = this.#sql('INSERT OR REPLACE INTO contexts VALUES (?, ?, ?)');
    for (const [part, value] of Object.entries(parts))
      statement.run(node, part, JSON.stringify(value));
  }

  delete(node: string): void {
    this.#sql('DELETE FROM contexts WHERE node = ?').run(node);
  }
}
