import { type Chunk, type Message, type Publication, publisherOf, Standing } from '../message.js';
import { knownText } from '../metadata.js';
import type { Neighbour } from '../network/neighbour.js';
import { unpackPublication } from '../protocol/items.js';
import { type Body, MOST_UNACKNOWLEDGED, Purpose } from '../protocol/messages.js';
import { Alarm } from '../runtime/clock.js';
import type { Scheduler } from '../schedule/scheduler.js';
import { Holding } from '../store/holdings.js';
import type { Core } from './core.js';
import { infoOf } from './events.js';
import type { Fetcher } from './fetcher.js';
import type { Prefetcher } from './prefetcher.js';
import type { Searches } from './searches.js';

/** Leaves room for items that were withdrawn too late to stop them. */
const MOST_OWED = 4 * MOST_UNACKNOWLEDGED;

type Item = Body<'item'>;

/** What storing an item came to. */
interface Arrival {
  readonly message: Message;
  readonly isNew: boolean;
  readonly hasNewChunk: boolean;
  readonly isToBeDelivered: boolean;
}

/** Those who go on with what has been stored. */
interface Recipients {
  readonly scheduler: Scheduler;
  readonly fetcher: Fetcher;
  readonly prefetcher: Prefetcher;
  readonly searches: Searches;
}

interface Account extends Body<'ack'> {
  /** Items received and not yet answered. */
  owed: number;
}

/** Stores what neighbours send, and only then acknowledges it. */
export class Intake {
  readonly #core: Core;
  readonly #next: Recipients;
  readonly #accounts = new Map<Neighbour, Account>();
  readonly #acknowledger: Alarm;

  constructor(core: Core, next: Recipients) {
    this.#core = core;
    this.#next = next;
    this.#acknowledger = new Alarm(core.clock, () => this.#acknowledge());
    core.neighbours.handle('item', (item, from) => this.#receive(item, from));
  }

  #receive(item: Item, from: Neighbour): void {
    const { store, clock, report } = this.#core;
    const publication = unpackPublication(item, from.id, clock.now());
    const account = this.#accounts.get(from) ?? { owed: 0, stored: [], refused: [] };
    this.#accounts.set(from, account);
    if (++account.owed > MOST_OWED) throw new RangeError('too many unacknowledged items');

    store
      .write(() => this.#keep(item, publication, from))
      .then(
        (arrival) => {
          account.stored.push(item.ref);
          this.#acknowledger.soon();
          if (arrival) this.#follow(arrival, item, from);
        },
        (error: unknown) => {
          account.refused.push(item.ref);
          this.#acknowledger.soon();
          throw error;
        },
      )
      .catch(report);
  }

  /** Undefined for an item that is of no use: a repeat of what has gone, or a chunk of it. */
  #keep(item: Item, publication: Publication | undefined, from: Neighbour): Arrival | undefined {
    const { shelf, holdings } = this.#core.store;
    const held = shelf.find(item.id, item.epoch);
    const total = (held ?? publication)?.chunkTotal ?? 0;
    const { chunk: number, payload: data } = item;
    const chunks: Chunk[] = data && number && number <= total ? [{ number, data }] : [];

    const message = held ?? (publication && this.#add(item, publication, chunks, from));
    if (!message) return undefined;
    const hasNewChunk = chunks.some((chunk) => !held || shelf.addChunk(held.key, chunk));
    const isToBeDelivered = !message.isDelivered && this.#isForUs(item, message);
    if (isToBeDelivered) shelf.markDelivered(message.key);
    holdings.record(from, message.key, Holding.Supplied);
    return { message, isNew: !held, hasNewChunk, isToBeDelivered };
  }

  #add(
    item: Item,
    publication: Publication,
    chunks: Chunk[],
    from: Neighbour,
  ): Message | undefined {
    const { store, nodeId } = this.#core;
    const gone = store.shelf.findGone(item.id, item.epoch);
    const isOwn = publisherOf(item.id) === nodeId;
    // What we once had comes back only if we ask, and never under an id that we have yet to use.
    if ((gone?.isDelivered || isOwn) && item.purpose !== Purpose.Reply) return undefined;
    if (isOwn && !gone && item.epoch >= store.origin.epoch) return undefined;
    const isDelivered = gone?.isDelivered ?? false;
    return store.shelf.add(publication, chunks, { supplier: from.id, isDelivered });
  }

  #isForUs({ purpose, queryId }: Item, { metadata, standing }: Message): boolean {
    const { nodeId, context } = this.#core;
    if (standing === Standing.Replaced) return false;
    if (queryId !== null) return this.#next.searches.isOwn(queryId);
    const target = knownText(metadata.targetId) ?? nodeId;
    const isOurs = target === nodeId || context.parts.info.userIds.includes(target);
    return purpose === Purpose.Match && isOurs;
  }

  #follow(arrival: Arrival, { chunk, queryId }: Item, from: Neighbour): void {
    const { message, isNew, hasNewChunk, isToBeDelivered } = arrival;
    const core = this.#core;
    if (isToBeDelivered)
      core.emit('metadata', { ...infoOf(message), queryId: queryId ?? undefined });
    if (core.isClosed) return;
    if (isNew) this.#next.scheduler.offer(message);
    if (hasNewChunk) this.#next.fetcher.gained(message, chunk as number);
    else this.#next.prefetcher.fetch(message, from);
    if (queryId !== null && !core.isClosed) this.#next.searches.answer(queryId, message);
  }

  #acknowledge(): void {
    for (const [neighbour, account] of this.#accounts) {
      const [stored, refused] = [account.stored.splice(0), account.refused.splice(0)];
      const count = stored.length + refused.length;
      if (count > 0) neighbour.send('ack', { stored, refused });
      account.owed -= count;
      if (account.owed === 0) this.#accounts.delete(neighbour);
    }
  }
}
