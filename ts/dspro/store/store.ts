import { randomBytes, randomUUID } from 'node:crypto';
import { failure, messageOf } from '../../mocket/errors.js';
import type { StorageConfig } from '../config/types.js';
import type { Message } from '../message.js';
import type { Reach } from '../rank/reach.js';
import { Alarm, type Clock } from '../runtime/clock.js';
import { candidates, type Exclusion } from './candidates.js';
import { Catalogue } from './catalogue.js';
import { type Database, openDatabase, type Sql, statementsOf } from './database.js';
import { Holdings } from './holdings.js';
import { Memo } from './memo.js';
import { Shelf } from './shelf.js';
import { Writer } from './writer.js';

const SWEEP_INTERVAL = 1000;
const SWEPT_AT_ONCE = 128;

/** What a node keeps from one run to the next. */
export interface Origin {
  /** When this store was made. */
  readonly epoch: number;
  /** Later than that of any earlier run, whatever the clock says. */
  readonly startTime: number;
  /** For a node whose configuration names none. */
  readonly nodeId: string;
  readonly secret: Buffer;
}

/** A node's messages, and what it knows of who has them. */
export class Store {
  readonly origin: Origin;
  readonly catalogue: Catalogue;
  readonly shelf: Shelf;
  readonly holdings: Holdings;
  readonly #database: Database;
  readonly #sql: Sql;
  readonly #memo: Memo;
  readonly #clock: Clock;
  readonly #writer: Writer;
  readonly #sweeper: Alarm;

  private constructor(database: Database, { maxBytes }: StorageConfig, clock: Clock) {
    this.#database = database;
    this.#clock = clock;
    this.#sql = statementsOf(database);
    this.origin = database.transaction(() => this.#beginRun())();
    this.#memo = new Memo(this.#sql);
    this.catalogue = new Catalogue(this.#sql, this.#memo, clock);
    this.shelf = new Shelf(this.#sql, this.#memo, clock, maxBytes);
    this.holdings = new Holdings(this.#sql);
    this.#writer = new Writer(database, this.#memo, clock);
    this.#sweeper = new Alarm(clock, () => this.#sweep());
    this.#sweeper.after(SWEEP_INTERVAL);
  }

  static async open(config: StorageConfig, clock: Clock): Promise<Store> {
    const database = await openDatabase(config);
    try {
      return new Store(database, config, clock);
    } catch (error) {
      database.close();
      throw failure('store', `cannot open the store ${database.name}: ${messageOf(error)}`, {
        cause: error,
      });
    }
  }

  /** The bytes that count against the size cap. */
  get bytes(): number {
    return this.#memo.bytes;
  }

  /** Resolves once the change is durable. It may be run twice, so it must touch only the store. */
  write<T>(change: () => T): Promise<T> {
    return this.#writer.write(change);
  }

  candidates(reach: Reach, exclusion: Exclusion): Iterable<Message[]> {
    return candidates(this.#sql, reach, exclusion, this.#clock.now());
  }

  loadLearning(): string | undefined {
    return this.#sql('SELECT json FROM learning').pluck().get() as string | undefined;
  }

  /** Inside `write` only. */
  saveLearning(json: string): void {
    this.#sql('INSERT OR REPLACE INTO learning VALUES (1, ?)').run(json);
  }

  /** How far the backbone's log of this epoch has been read. */
  loadPosition(epoch: number): number {
    return this.#setting('logEpoch') === epoch ? Number(this.#setting('logPosition')) : 0;
  }

  /** Inside `write` only. */
  savePosition(epoch: number, position: number): void {
    const source = "INSERT OR REPLACE INTO settings VALUES ('logEpoch', ?), ('logPosition', ?)";
    this.#sql(source).run(epoch, position);
  }

  close(): void {
    this.#sweeper.stop();
    this.#writer.close();
    this.#database.close();
  }

  #beginRun(): Origin {
    const now = Math.floor(this.#clock.now());
    const origin: Origin = {
      epoch: Number(this.#setting('epoch') ?? now),
      startTime: Math.max(now, Number(this.#setting('startTime') ?? 0) + 1),
      nodeId: String(this.#setting('nodeId') ?? randomUUID()),
      secret: (this.#setting('secret') as Buffer | undefined) ?? randomBytes(32),
    };
    for (const setting of Object.entries(origin)) {
      this.#sql('INSERT OR REPLACE INTO settings VALUES (?, ?)').run(...setting);
    }
    return origin;
  }

  #setting(name: string): unknown {
    return this.#sql('SELECT value FROM settings WHERE name = ?').pluck().get(name);
  }

  async #sweep(): Promise<void> {
    // Expired messages are already out of sight, so a sweep that fails only has to come again.
    const swept = await this.write(() => this.shelf.sweep(SWEPT_AT_ONCE)).catch(() => 0);
    if (swept === SWEPT_AT_ONCE) this.#sweeper.soon();
    else this.#sweeper.after(SWEEP_INTERVAL);
  }
}
