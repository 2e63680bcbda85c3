import { keyPages, type Sql } from './database.js';

/** Stands for the backbone's log among the holders. No node's id holds a colon. */
export const LOG_HOLDER = ':backbone';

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

export interface Copy extends Holder {
  readonly state: Holding;
  /** Whether it is known to have the message with its data, or a chunk of that. */
  readonly isWhole: boolean;
  /** Another hub has said so, and so need not be told. It is not stored. */
  readonly isHearsay?: boolean;
}

/** The record of what each peer has. */
export class PeerInventory {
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
  record({ id, epoch, state, isWhole }: Copy, key: number): void {
    this.#sql(`
      INSERT INTO holdings SELECT key, ?, ?, ?, ? FROM messages WHERE key = ?
      ON CONFLICT DO UPDATE SET epoch = excluded.epoch,
        state = iif(epoch = excluded.epoch, max(state, excluded.state), excluded.state),
        is_whole = excluded.is_whole OR (is_whole AND epoch = excluded.epoch)
    `).run(id, epoch, state, Number(isWhole), key);
  }

  /** A peer's copy, in whichever of its stores was last heard to have one. */
  copyAt(id: string, key: number): Copy | undefined {
    const statement = this.#sql(
      'SELECT epoch, state, is_whole FROM holdings WHERE message = ? AND peer = ?',
    );
    const row = statement.raw().get(key, id) as [number, Holding, number] | undefined;
    return row && { id, epoch: row[0], state: row[1], isWhole: row[2] === 1 };
  }

  hasWhole({ id, epoch }: Holder, key: number): boolean {
    const copy = this.copyAt(id, key);
    return copy?.epoch === epoch && copy.isWhole;
  }

  wholeHoldersOf(key: number): string[] {
    const statement = this.#sql('SELECT peer FROM holdings WHERE message = ? AND is_whole');
    return statement.pluck().all(key) as string[];
  }

  /** The messages that a peer was sent, and is not known to have the data of. */
  inDoubtAt({ id, epoch }: Holder): Generator<number[]> {
    const source = `
      SELECT message FROM holdings INDEXED BY holdings_in_doubt
      WHERE NOT is_whole AND state < ${Holding.Supplied} AND peer = ? AND epoch = ? AND message > ?
      ORDER BY message LIMIT 64`;
    return keyPages(this.#sql, source, id, epoch);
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
}
