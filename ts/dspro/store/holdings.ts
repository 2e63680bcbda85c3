import type { Sql } from './database.js';

/** A node and its store. One that comes back with another epoch has lost what it held. */
export interface Holder {
  readonly id: string;
  readonly epoch: number;
}

/** How a peer came to have a message. A record only ever moves down this list. */
export const Holding = {
  None: 0,
  /** We sent it, for nodes beyond that peer. */
  Relayed: 1,
  /** We sent it, for that peer itself. */
  Matched: 2,
  /** The peer sent it to us. */
  Supplied: 3,
} as const;

export type Holding = (typeof Holding)[keyof typeof Holding];

export interface Lack {
  readonly key: number;
  readonly dataId: string;
  readonly supplier: string | null;
}

/** The record of what each peer has. */
export class Holdings {
  readonly #sql: Sql;

  constructor(sql: Sql) {
    this.#sql = sql;
  }

  of({ id, epoch }: Holder, key: number): Holding {
    const statement = this.#sql(
      'SELECT state FROM holdings WHERE message = ? AND peer = ? AND epoch = ?',
    );
    return (statement.pluck().get(key, id, epoch) as Holding | undefined) ?? Holding.None;
  }

  /** Inside `Store.write` only. Does nothing if the message has gone meanwhile. */
  record({ id, epoch }: Holder, key: number, state: Holding): void {
    this.#sql(`
      INSERT INTO holdings SELECT key, ?, ?, ? FROM messages WHERE key = ?
      ON CONFLICT DO UPDATE SET epoch = excluded.epoch,
        state = iif(epoch = excluded.epoch, max(state, excluded.state), excluded.state)
    `).run(id, epoch, state, key);
  }

  suppliersOf(key: number): string[] {
    const statement = this.#sql(
      `SELECT peer FROM holdings WHERE message = ? AND state = ${Holding.Supplied}`,
    );
    return statement.pluck().all(key) as string[];
  }

  /** The keys after one, in order, each with whether a holder has that message or once supplied it. */
  pageAfter(key: number, { id, epoch }: Holder, most: number): { key: number; isHeld: number }[] {
    const statement = this.#sql(`
      SELECT key, EXISTS (
        SELECT 1 FROM holdings WHERE message = key AND peer = ?
          AND (holdings.epoch = ? OR state = ${Holding.Supplied})
      ) AS isHeld FROM messages WHERE key > ? ORDER BY key LIMIT ?`);
    return statement.all(id, epoch, key, most) as { key: number; isHeld: number }[];
  }

  /** The messages whose data has yet to come, a page at a time. */
  *lackingData(): Generator<Lack[]> {
    const statement = this.#sql(`
      SELECT key, refers_to AS dataId, supplier FROM messages INDEXED BY messages_lacking_data
      WHERE lacks_data AND key > ? ORDER BY key LIMIT 64`);
    const after = (key: unknown): Lack[] => statement.all(key) as Lack[];
    for (let page = after(0); page.length > 0; page = after(page.at(-1)?.key)) yield page;
  }
}
