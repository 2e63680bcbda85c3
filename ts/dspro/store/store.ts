import { randomBytes, randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { failure, messageOf } from '../../mocket/errors.js';
import type { StorageConfig } from '../config/types.js';
import type { Message } from '../message.js';
import { Alarm, type Clock, ClockSteps } from '../runtime/clock.js';
import { StoreCache } from './cache.js';
import { type Audience, candidates } from './candidates.js';
import { Capacity, type Loss } from './capacity.js';
import { Chunks } from './chunks.js';
import { Committer } from './committer.js';
import { SavedContexts } from './contexts.js';
import { type Database, openDatabase, type Sql, statementsOf } from './database.js';
import { PeerInventory } from './inventory.js';
import { MessageReader } from './message-reader.js';
import { MessageWriter } from './message-writer.js';
import { Recipients } from './recipients.js';
import { Unclaimed } from './unclaimed.js';

const SWEEP_INTERVAL = 1000;
const SWEPT_AT_ONCE = 128;
/** Ids start at a random number of twelve digits, so that no store repeats those of another. */
const MIN_FIRST_SEQUENCE = 1e11;
const FIRST_SEQUENCES = 8e11;
/** A clock that reads less has never been set, and may read the same at every boot. */
const MIN_TRUE_TIME = Date.UTC(2020, 0);

/** What a node keeps from one run to the next. */
export interface Origin {
  /** When this store was made, which tells it from the node's others. */
  readonly epoch: number;
  readonly firstSequence: number;
  /** Later than that of any earlier run, whatever the clock says. */
  readonly startTime: number;
  /** For a node whose configuration names none. */
  readonly nodeId: string;
  readonly secret: Buffer;
}

interface StoreEvents {
  lost: [loss: Loss];
  /** Its publisher has used its id again. */
  renamed: [id: string, newId: string];
  /** The clock has been set, by so many milliseconds. */
  clockStep: [step: number];
  /** In work that no caller is waiting on. */
  failure: [error: unknown];
}

/** A node's messages, and what it knows of who has them. */
export class Store extends EventEmitter<StoreEvents> {
  readonly origin: Origin;
  readonly messages: MessageReader;
  readonly writer: MessageWriter;
  readonly chunks: Chunks;
  readonly inventory: PeerInventory;
  readonly recipients: Recipients;
  readonly unclaimed: Unclaimed;
  readonly contexts: SavedContexts;
  isClosed = false;
  readonly #database: Database;
  readonly #sql: Sql;
  readonly #cache: StoreCache;
  readonly #clock: Clock;
  readonly #steps: ClockSteps;
  readonly #capacity: Capacity;
  readonly #committer: Committer;
  readonly #sweeper: Alarm;

  private constructor(
    database: Database,
    { maxBytes }: StorageConfig,
    clock: Clock,
    random: () => number,
  ) {
    super();
    const sql = statementsOf(database);
    this.#database = database;
    this.#clock = clock;
    this.#sql = sql;
    this.origin = database.transaction(() => this.#beginRun(random))();
    const cache = new StoreCache(sql);
    const messages = new MessageReader(sql, cache, clock);
    const chunks = new Chunks(sql, cache);
    const recipients = new Recipients(sql, clock);
    const onLoss = (loss: Loss): unknown => this.isClosed || this.emit('lost', loss);
    const onRenamed = (id: string, newId: string): unknown => this.emit('renamed', id, newId);
    const capacity = new Capacity({ sql, cache, clock, recipients, maxBytes, onLoss });
    this.#cache = cache;
    this.#capacity = capacity;
    this.messages = messages;
    this.chunks = chunks;
    this.recipients = recipients;
    this.writer = new MessageWriter({
      sql,
      cache,
      clock,
      messages,
      chunks,
      recipients,
      capacity,
      onRenamed,
    });
    this.inventory = new PeerInventory(sql);
    this.unclaimed = new Unclaimed(sql);
    this.contexts = new SavedContexts(sql);
    this.#steps = new ClockSteps(clock, this.#setting('time') as number | undefined);
    this.#moveTimes();
    this.#committer = new Committer(database, cache, clock, {
      beforeBatch: () => this.#followClock(),
      // Later, as the writes' own callers go on: nothing that they do can fail the commit.
      afterCommit: (callbacks) => queueMicrotask(() => this.#runEach(callbacks)),
    });
    this.#sweeper = new Alarm(clock, () => this.#sweep());
    this.#sweeper.after(SWEEP_INTERVAL);
  }

  static async open(config: StorageConfig, clock: Clock, random: () => number): Promise<Store> {
    const database = await openDatabase(config);
    try {
      return new Store(database, config, clock, random);
    } catch (error) {
      database.close();
      throw failure('store', `cannot open the store ${database.name}: ${messageOf(error)}`, {
        cause: error,
      });
    }
  }

  /** The bytes that count against the size cap. */
  get bytes(): number {
    return this.#cache.bytes;
  }

  /** Resolves once the change is durable. It may be run twice, so it must touch only the store. */
  write<T>(change: () => T): Promise<T> {
    return this.#committer.write(change);
  }

  /** Inside `write` only. Calls back if the change is committed, unless the store has closed. */
  afterCommit(callback: () => void): void {
    this.#cache.afterCommit(() => this.isClosed || callback());
  }

  /** Inside `write` only. */
  nextSequence(group: string, first: number = this.origin.firstSequence): number {
    return this.#cache.nextSequence(group, first);
  }

  candidates(audience: Audience): Iterable<Message[]> {
    return candidates(this.#sql, audience, this.#clock.now());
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
    this.isClosed = true;
    this.#sweeper.stop();
    this.#committer.close();
    this.#database.close();
  }

  #beginRun(random: () => number): Origin {
    const now = Math.floor(this.#clock.now());
    const draw = (span: number): number => Math.floor(random() * span);
    const origin: Origin = {
      epoch: Number(this.#setting('epoch') ?? (now < MIN_TRUE_TIME ? draw(MIN_TRUE_TIME) : now)),
      firstSequence: Number(
        this.#setting('firstSequence') ??
          MIN_FIRST_SEQUENCE + ((draw(FIRST_SEQUENCES) + now) % FIRST_SEQUENCES),
      ),
      startTime: Math.max(now, Number(this.#setting('startTime') ?? 0) + 1),
      nodeId: String(this.#setting('nodeId') ?? randomUUID()),
      secret: (this.#setting('secret') as Buffer | undefined) ?? randomBytes(32),
    };
    for (const setting of Object.entries(origin)) {
      this.#sql('INSERT OR REPLACE INTO settings VALUES (?, ?)').run(...setting);
    }
    return origin;
  }

  #followClock(): void {
    const step = this.#moveTimes();
    if (step !== 0) queueMicrotask(() => this.isClosed || this.emit('clockStep', step));
  }

  /** When the clock has been set, moves the stored times with it, so that no lifetime changes. Returns how far. */
  #moveTimes(): number {
    const step = this.#steps.take();
    if (step === 0) return 0;
    const move = this.#database.transaction(() => {
      this.#sql(
        'UPDATE messages SET expires_at = expires_at + @step, created_at = created_at + @step',
      ).run({ step });
      this.#sql('UPDATE recipients SET since = since + ? WHERE since IS NOT NULL').run(step);
      this.#sql("INSERT OR REPLACE INTO settings VALUES ('time', ?)").run(this.#clock.now());
    });
    try {
      move();
      this.#cache.forgetAll();
      return step;
    } catch {
      // The write that follows fails too, and is reported.
      this.#steps.putBack(step);
      return 0;
    }
  }

  #runEach(callbacks: readonly (() => void)[]): void {
    for (const callback of callbacks) {
      try {
        callback();
      } catch (error) {
        this.emit('failure', error);
      }
    }
  }

  #setting(name: string): unknown {
    return this.#sql('SELECT value FROM settings WHERE name = ?').pluck().get(name);
  }

  async #sweep(): Promise<void> {
    this.#followClock();
    const sweep = async (): Promise<number> =>
      this.#capacity.hasExpired ? this.write(() => this.#capacity.sweep(SWEPT_AT_ONCE)) : 0;
    // Expired messages are already out of sight, so a sweep that fails only has to come again.
    const swept = await sweep().catch(() => 0);
    if (swept === SWEPT_AT_ONCE) this.#sweeper.soon();
    else this.#sweeper.after(SWEEP_INTERVAL);
  }
}
