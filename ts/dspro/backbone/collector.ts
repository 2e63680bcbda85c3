import type { BackboneSession } from '../adaptors/backbone.js';
import type { Receipts } from '../delivery/receipts.js';
import { type Chunk, MAX_CHUNKS, type Message, Standing } from '../message.js';
import type { Fetcher } from '../node/fetcher.js';
import type { Clock } from '../runtime/clock.js';
import type { Report } from '../runtime/warnings.js';
import { LOG_HOLDER } from '../store/inventory.js';
import type { Store } from '../store/store.js';
import { pack, unpack } from './records.js';

const MAX_AT_ONCE = 32;
const FIRST_PAUSE = 50;
const MAX_PAUSE = 5000;
/** Every so many tries go to all hubs, in case the one that shared it has gone. */
const TRIES_PER_ROUND = 4;

interface Errand {
  readonly key: number;
  /** The chunks that whoever last asked has already. */
  held: readonly number[];
  tries: number;
  cancelTimer?: () => void;
}

export interface CollectorParts {
  readonly store: Store;
  readonly fetcher: Fetcher;
  readonly receipts: Receipts;
  readonly clock: Clock;
  readonly report: Report;
}

/** Fetches from other hubs the data that somebody here is waiting for, for as long as they wait. */
export class Collector {
  readonly #parts: CollectorParts;
  readonly #errands = new Map<number, Errand>();
  readonly #due = new Set<Errand>();
  #session: BackboneSession | undefined;
  #running = 0;

  constructor(parts: CollectorParts) {
    this.#parts = parts;
  }

  use(session: BackboneSession): void {
    this.#session = session;
    this.#dispatch();
  }

  close(): void {
    this.#session = undefined;
    for (const { cancelTimer } of this.#errands.values()) cancelTimer?.();
  }

  add({ key, chunkTotal }: Message, held: readonly number[]): void {
    const { inventory } = this.#parts.store;
    if (new Set(held).size >= chunkTotal || !inventory.suppliersOf(key).includes(LOG_HOLDER))
      return;
    const known = this.#errands.get(key);
    const errand = Object.assign(known ?? { key, tries: 0 }, { held });
    if (known) return;
    this.#errands.set(key, errand);
    this.#due.add(errand);
    this.#dispatch();
  }

  #dispatch(): void {
    const session = this.#session;
    for (const errand of this.#due) {
      if (!session || session.signal.aborted || this.#running === MAX_AT_ONCE) return;
      this.#due.delete(errand);
      this.#running++;
      void this.#attempt(errand, session)
        .catch(this.#parts.report)
        .then(() => {
          this.#running--;
          if (!this.#parts.store.isClosed) this.#review(errand);
        });
    }
  }

  async #attempt(errand: Errand, session: BackboneSession): Promise<void> {
    const { store } = this.#parts;
    const message = store.messages.byKey(errand.key);
    if (!message) return;
    const hub = ++errand.tries % TRIES_PER_ROUND === 0 ? null : message.supplier;
    const held = new Set([...errand.held, ...store.chunks.numbers(message.key)]);
    const chunk = await fetchChunk(session, hub, message, [...held]);
    if (!chunk) return;
    const isNew = await store.write(() => {
      const isAdded = store.messages.byKey(message.key) && store.writer.addData(message.key, chunk);
      if (isAdded) this.#parts.receipts.recordOwn(message);
      return isAdded;
    });
    errand.tries = 0;
    if (isNew && !this.#parts.store.isClosed) this.#parts.fetcher.gained(message, chunk.number);
  }

  #review(errand: Errand): void {
    const { store, clock } = this.#parts;
    const message = store.messages.byKey(errand.key);
    const isWhole = store.chunks.numbers(errand.key).length === message?.chunkTotal;
    // The application's own calls are not known here, and ask again only every few seconds.
    const isOurs =
      message?.isDelivered && message.standing === Standing.Live && !store.chunks.isWhole(message);
    const isYoung = errand.tries > 0 && errand.tries < 2 * TRIES_PER_ROUND;
    if (message && !isWhole && (isYoung || isOurs || this.#parts.fetcher.isAwaited(message))) {
      const pause = Math.min(FIRST_PAUSE * 2 ** errand.tries, MAX_PAUSE);
      errand.cancelTimer = clock.after(pause, () => {
        this.#due.add(errand);
        this.#dispatch();
      });
    } else {
      this.#errands.delete(errand.key);
    }
    this.#dispatch();
  }
}

/** A chunk that is not among those held, piece by piece from whichever hub answers first. */
async function fetchChunk(
  session: BackboneSession,
  hub: string | null,
  { id, epoch, chunkTotal }: Message,
  held: number[],
): Promise<Chunk | undefined> {
  const ask = async (whom: string | null, unwanted: number[], offset: number) =>
    unpack('answer', await session.ask(whom, pack('question', [id, epoch, unwanted, offset])));
  const first = await ask(hub, held, 0);
  if (!first || first[1] > chunkTotal) return undefined;

  const [holder, number, length, start] = first;
  const others = Array.from({ length: MAX_CHUNKS }, (_, i) => i + 1).filter((n) => n !== number);
  const pieces = [start];
  let offset = start.length;
  while (offset < length) {
    const [, , , piece] = (await ask(holder, others, offset)) ?? [];
    if (!piece?.length) return undefined;
    pieces.push(piece);
    offset += piece.length;
  }
  return offset === length ? { number, data: Buffer.concat(pieces) } : undefined;
}
