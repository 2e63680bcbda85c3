import { EventEmitter } from 'node:events';
import type { Message } from '../message.js';
import type { Neighbour } from '../network/neighbour.js';
import type { Neighbours } from '../network/neighbours.js';
import type { Routes } from '../network/routes.js';
import { type Body, MAX_HOPS } from '../protocol/messages.js';
import type { Clock } from '../runtime/clock.js';
import { Recent } from '../runtime/recent.js';
import type { Scheduler } from '../schedule/scheduler.js';
import type { Store } from '../store/store.js';
import { type Emit, infoOf } from './events.js';
import type { Prefetcher } from './prefetcher.js';

/** The same request is passed on no more often. */
const SPREAD_INTERVAL = 3000;
const REMEMBERED_REQUESTS = 65_536;

type Want = Body<'want'>;

interface FetcherEvents {
  chunk: [message: Message, number: number];
  /** Somebody wants a chunk beyond these, and there is none here. */
  lacking: [message: Message, held: readonly number[]];
}

interface Parts {
  readonly isForwarding: boolean;
  readonly store: Store;
  readonly neighbours: Neighbours;
  readonly routes: Routes;
  readonly scheduler: Scheduler;
  readonly prefetcher: Prefetcher;
  readonly emit: Emit;
  readonly clock: Clock;
}

/** Asks for data that somebody is waiting for, and answers or passes on neighbours' requests. */
export class Fetcher extends EventEmitter<FetcherEvents> {
  readonly #parts: Parts;
  /** What each neighbour has asked for that is not here yet. */
  readonly #waiting = new Map<Neighbour, Recent<string, Want>>();
  readonly #spreadAt = new Recent<string, number>(REMEMBERED_REQUESTS);

  constructor(parts: Parts) {
    super();
    this.#parts = parts;
  }

  /** Asks for a chunk that is not here, ahead of all but what is small and important. */
  ask(id: string): void {
    const message = this.#parts.store.messages.byId(id);
    if (message) this.emit('lacking', message, []);
    this.#spread(id, MAX_HOPS, undefined);
  }

  /** Asks the publisher, here or beyond a link, for a chunk that is not among those held. */
  seek(message: Message, held: number[]): void {
    if (message.supplier !== null) {
      this.#spread(message.dataId ?? message.id, MAX_HOPS, undefined, held);
    } else if (new Set(held).size < message.chunkTotal) {
      this.#parts.emit('chunkRequest', { ...infoOf(message), held });
    }
  }

  /** Whether a neighbour waits for a chunk of it. */
  isAwaited({ id, dataId = id }: Message): boolean {
    return [...this.#waiting.values()].some((waiting) => waiting.has(id) || waiting.has(dataId));
  }

  /** A chunk has been stored. */
  gained(message: Message, number: number): void {
    for (const id of [message.id, message.dataId as string]) {
      this.#spreadAt.delete(id);
      for (const [neighbour, waiting] of this.#waiting) {
        const want = waiting.get(id);
        if (want && this.#grant(want, message, neighbour)) waiting.delete(id);
      }
    }
    this.emit('chunk', message, number);
  }

  onUp(neighbour: Neighbour): void {
    this.#waiting.set(neighbour, new Recent(REMEMBERED_REQUESTS));
  }

  onDown(neighbour: Neighbour): void {
    this.#waiting.delete(neighbour);
  }

  onWant(want: Want, from: Neighbour): void {
    const { store, prefetcher } = this.#parts;
    const message = store.messages.byId(want.id);
    if (want.isWithdrawn) this.#withdraw(want, message, from);
    else if (!message && !want.isUrgent && want.holder === null) prefetcher.decline(want.id, from);
    else if (!message || (message.dataId && !this.#grant(want, message, from)))
      this.#passOn(want, message, from);
  }

  #passOn(want: Want, message: Message | undefined, from: Neighbour): void {
    const { isForwarding, routes, prefetcher } = this.#parts;
    const waiting = this.#waiting.get(from);
    if (want.isUrgent || !waiting?.get(want.id)?.isUrgent) waiting?.set(want.id, want);
    if (message) this.emit('lacking', message, want.held);
    if (message?.supplier === null) {
      this.seek(message, want.held);
    } else if (want.hopsLeft > 0 && isForwarding) {
      const hopsLeft = want.hopsLeft - 1;
      const next = want.holder === null ? undefined : routes.to(want.holder)?.via;
      if (want.isUrgent) {
        this.#spread(want.id, hopsLeft, from, want.held);
      } else if (next && next !== from && !(message && prefetcher.activeSource(message.key))) {
        if (message) prefetcher.onAsked(message.key, next);
        next.send('want', {
          ...want,
          needsMetadata: !message,
          hopsLeft,
          resume: message && prefetcher.wantFor(message).resume,
        });
      }
    }
  }

  #withdraw(want: Want, message: Message | undefined, from: Neighbour): void {
    const { scheduler, prefetcher } = this.#parts;
    for (const id of [want.id, message?.id, message?.dataId])
      if (id) this.#waiting.get(from)?.delete(id);
    if (!message) return;
    scheduler.senderFor(from)?.stopData(message.key);
    prefetcher.onDeclined(message, from);
  }

  #grant(want: Want, message: Message, to: Neighbour): boolean {
    const { store, scheduler } = this.#parts;
    if (!store.chunks.firstBeyond(message.key, want.held)) return false;
    scheduler.senderFor(to)?.requestData(message, want);
    return true;
  }

  /** Only to whoever is sending the data or, the first time, sent the metadata, so that it seldom comes twice. */
  #spread(id: string, hopsLeft: number, from: Neighbour | undefined, had?: number[]): void {
    const { store, neighbours, prefetcher, clock } = this.#parts;
    const last = this.#spreadAt.get(id);
    if (last !== undefined && Math.abs(clock.now() - last) < SPREAD_INTERVAL) return;
    const message = store.messages.byId(id);
    const everyone = neighbours.beyond(from);
    const supplier =
      last === undefined ? everyone.find((each) => each.id === message?.supplier) : undefined;
    const source = (message && prefetcher.activeSource(message.key)) ?? supplier;
    if (everyone.length > 0) this.#spreadAt.set(id, clock.now());

    const held = had ?? (message ? store.chunks.numbers(message.key) : []);
    const resume = message && prefetcher.wantFor(message).resume;
    const want = {
      id,
      held,
      isUrgent: true,
      needsMetadata: !message,
      holder: null,
      hopsLeft,
      resume,
    };
    for (const neighbour of source ? [source] : everyone) {
      if (message) prefetcher.onAsked(message.key, neighbour);
      neighbour.send('want', want);
    }
  }
}
