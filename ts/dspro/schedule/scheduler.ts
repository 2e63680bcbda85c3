import type { Message } from '../message.js';
import type { Neighbour } from '../network/neighbour.js';
import type { Peer } from '../network/peers.js';
import type { Core } from '../node/core.js';
import { footprintOf } from '../rank/footprint.js';
import { Feeder } from './feeder.js';
import { Matcher } from './matcher.js';

/** Keeps a matcher for each peer and a feeder for each neighbour, and joins them by the routes. */
export class Scheduler {
  readonly #core: Core;
  readonly #matchers = new Map<string, Matcher>();
  readonly #feeders = new Map<Neighbour, Feeder>();

  constructor(core: Core) {
    const { neighbours, routes, peers } = core;
    this.#core = core;
    // Before the peers hear of it, since they may route through it at once.
    neighbours.prependListener('up', (neighbour) => {
      this.#feeders.set(neighbour, new Feeder(core, neighbour));
    });
    neighbours.on('down', (neighbour) => this.#lose(neighbour));
    neighbours.handle('ack', (body, from) => void this.#feeders.get(from)?.acknowledge(body));
    peers.on('change', (peer) => this.#update(peer));
    peers.on('forgotten', ({ id }) => {
      this.#matchers.get(id)?.update(undefined);
      this.#matchers.delete(id);
    });
    routes.on('topology', (nodeIds) => {
      for (const { neighbour, demands } of this.#feeders.values()) {
        if (nodeIds.includes(neighbour.id)) for (const demand of demands) demand.refresh();
      }
    });
  }

  matcherFor(nodeId: string): Matcher | undefined {
    return this.#matchers.get(nodeId);
  }

  feederFor(neighbour: Neighbour): Feeder | undefined {
    return this.#feeders.get(neighbour);
  }

  /** Matches a message that has just been stored against every peer. */
  offer(message: Message): void {
    this.#core.news.emit('stored', message);
    if (!this.#core.config.matchmaking.enabled) return;
    const footprint = this.#core.isLogging() ? undefined : footprintOf(message.metadata);
    for (const matcher of this.#matchers.values()) matcher.offer(message, footprint);
  }

  close(): void {
    for (const neighbour of this.#feeders.keys()) this.#lose(neighbour);
  }

  #update(peer: Peer): void {
    const matcher = this.#matchers.get(peer.id) ?? new Matcher(this.#core, peer);
    this.#matchers.set(peer.id, matcher);
    matcher.update(this.#feeders.get(peer.via));
  }

  #lose(neighbour: Neighbour): void {
    const feeder = this.#feeders.get(neighbour);
    this.#feeders.delete(neighbour);
    feeder?.close();
    for (const { peer } of feeder?.demands ?? []) this.#matchers.get(peer.id)?.update(undefined);
  }
}
