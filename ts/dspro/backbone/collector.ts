import type { BackboneSession } from '../adaptors/backbone.js';
import { type Chunk, type Message, MOST_CHUNKS } from '../message.js';
import type { Core } from '../node/core.js';
import type { Fetcher } from '../node/fetcher.js';
import { LOG_HOLDER, pack, unpack } from './records.js';

const MOST_AT_ONCE = 32;
const FIRST_PAUSE = 50;
const LONGEST_PAUSE = 5000;
/** Every so many tries go to all hubs, in case the one that shared it has gone. */
const TRIES_PER_ROUND = 4;

interface Errand {
  readonly key: number;
  /** The chunks that whoever last asked has already. */
  held: readonly number[];
  tries: number;
  cancelTimer?: () => void;
}

/** Fetches from other hubs the data that somebody here is waiting for, for as long as they wait. */
export class Collector {
  readonly #core: Core;
  readonly #fetcher: Fetcher;
  readonly #errands = new Map<number, Errand>();
  readonly #due = new Set<Errand>();
  #session: BackboneSession | undefined;
  #running = 0;

  constructor(core: Core, fetcher: Fetcher) {
    this.#core = core;
    this.#fetcher = fetcher;
    core.news.on('lacking', (message, held) => this.#add(message, held));
  }

  use(session: BackboneSession): void {
    this.#session = session;
    this.#dispatch();
  }

  close(): void {
    this.#session = undefined;
    for (const { cancelTimer } of this.#errands.values()) cancelTimer?.();
  }

  #add({ key, chunkTotal }: Message, held: readonly number[]): void {
    const { holdings } = this.#core.store;
    if (new Set(held).size >= chunkTotal || !holdings.suppliersOf(key).includes(LOG_HOLDER)) return;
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
      if (!session || session.signal.aborted || this.#running === MOST_AT_ONCE) return;
      this.#due.delete(errand);
      this.#running++;
      void this.#attempt(errand, session)
        .catch(this.#core.report)
        .then(() => {
          this.#running--;
          if (!this.#core.isClosed) this.#review(errand);
        });
    }
  }

  async #attempt(errand: Errand, session: BackboneSession): Promise<void> {
    const { store } = this.#core;
    const message = store.catalogue.byKey(errand.key);
    if (!message) return;
    const hub = ++errand.tries % TRIES_PER_ROUND === 0 ? null : message.supplier;
    const held = new Set([...errand.held, ...store.catalogue.chunkNumbers(message.key)]);
    const chunk = await fetchChunk(session, hub, message, [...held]);
    if (!chunk) return;
    const isNew = await store.write(
      () => store.catalogue.byKey(message.key) && store.shelf.addChunk(message.key, chunk),
    );
    errand.tries = 0;
    if (isNew && !this.#core.isClosed) this.#fetcher.gained(message, chunk.number);
  }

  #review(errand: Errand): void {
    const { store, clock } = this.#core;
    const message = store.catalogue.byKey(errand.key);
    const isWhole = store.catalogue.chunkNumbers(errand.key).length === message?.chunkTotal;
    // The application's own calls are not known here, and ask again only every few seconds.
    const isYoung = errand.tries > 0 && errand.tries < 2 * TRIES_PER_ROUND;
    if (message && !isWhole && (isYoung || this.#fetcher.isAwaited(message))) {
      const pause = Math.min(FIRST_PAUSE * 2 ** errand.tries, LONGEST_PAUSE);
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
  const others = Array.from({ length: MOST_CHUNKS }, (_, i) => i + 1).filter((n) => n !== number);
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
