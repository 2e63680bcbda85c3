import { EventEmitter } from 'node:events';
import type { Message } from '../message.js';
import type { Neighbour } from '../network/neighbour.js';
import { type Body, MOST_HOPS } from '../protocol/messages.js';
import { Recent } from '../runtime/recent.js';
import type { Scheduler } from '../schedule/scheduler.js';
import type { Core } from './core.js';
import { infoOf } from './events.js';

/** The same request is passed on no more often. */
const SPREAD_INTERVAL = 3000;
const REMEMBERED_REQUESTS = 65_536;

type Want = Body<'want'>;

/** Asks for data that somebody is waiting for, and answers or passes on neighbours' requests. */
export class Fetcher extends EventEmitter<{ chunk: [message: Message, number: number] }> {
  readonly #core: Core;
  readonly #scheduler: Scheduler;
  /** What each neighbour has asked for that is not here yet. */
  readonly #waiting = new Map<Neighbour, Recent<string, Want>>();
  readonly #spreadAt = new Recent<string, number>(REMEMBERED_REQUESTS);

  constructor(core: Core, scheduler: Scheduler) {
    super();
    this.#core = core;
    this.#scheduler = scheduler;
    core.neighbours.on('up', (each) => this.#waiting.set(each, new Recent(REMEMBERED_REQUESTS)));
    core.neighbours.on('down', (each) => this.#waiting.delete(each));
    core.neighbours.handle('want', (want, from) => this.#serve(want, from));
  }

  /** Asks for a chunk that is not here, ahead of everything else. */
  ask(id: string): void {
    const message = this.#core.store.catalogue.byId(id);
    if (message) this.#core.news.emit('lacking', message, []);
    this.#spread(id, MOST_HOPS, undefined);
  }

  /** Asks the publisher, here or beyond a link, for a chunk that is not among those held. */
  seek(message: Message, held: number[]): void {
    if (message.metadata.source !== this.#core.nodeId) {
      this.#spread(message.dataId ?? message.id, MOST_HOPS, undefined, held);
    } else if (new Set(held).size < message.chunkTotal) {
      this.#core.emit('chunkRequest', { ...infoOf(message), held });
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

  #serve(want: Want, from: Neighbour): void {
    const { store, config, routes, nodeId } = this.#core;
    const message = store.catalogue.byId(want.id);
    if (message && (!message.dataId || this.#grant(want, message, from))) return;

    const waiting = this.#waiting.get(from);
    if (want.isUrgent || !waiting?.has(want.id)) waiting?.set(want.id, want);
    if (message) this.#core.news.emit('lacking', message, want.held);
    if (message?.metadata.source === nodeId) {
      this.seek(message, want.held);
    } else if (want.hopsLeft > 0 && config.contextForwarding) {
      const hopsLeft = want.hopsLeft - 1;
      const next = want.holder === null ? undefined : routes.to(want.holder)?.via;
      if (want.isUrgent) this.#spread(want.id, hopsLeft, from, want.held);
      else if (next !== from) next?.send('want', { ...want, needsMetadata: !message, hopsLeft });
    }
  }

  #grant(want: Want, message: Message, to: Neighbour): boolean {
    if (!this.#core.store.catalogue.chunkNumberBeyond(message.key, want.held)) return false;
    this.#scheduler.feederFor(to)?.requestData(message, want);
    return true;
  }

  /** The first time only to whoever sent the metadata, so that the data seldom comes twice. */
  #spread(id: string, hopsLeft: number, from: Neighbour | undefined, had?: number[]): void {
    const { store, neighbours, clock } = this.#core;
    const last = this.#spreadAt.get(id);
    if (last !== undefined && clock.now() - last < SPREAD_INTERVAL) return;
    const message = store.catalogue.byId(id);
    const everyone = neighbours.beyond(from);
    const supplier = last === undefined && everyone.find((each) => each.id === message?.supplier);
    if (everyone.length > 0) this.#spreadAt.set(id, clock.now());

    const held = had ?? (message ? store.catalogue.chunkNumbers(message.key) : []);
    const want = { id, held, isUrgent: true, needsMetadata: !message, holder: null, hopsLeft };
    for (const neighbour of supplier ? [supplier] : everyone) neighbour.send('want', want);
  }
}
