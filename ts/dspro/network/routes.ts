import { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../config/types.js';
import { type Body, MAX_HOPS, MAX_NODES } from '../protocol/messages.js';
import { Alarm, type Clock } from '../runtime/clock.js';
import type { Steps, Work } from '../runtime/work.js';
import type { Neighbour } from './neighbour.js';

/** Gathers the changes of one event into one message, and damps the search for a lost node. */
const ADVERTISING_DELAY = 50;
const ROUTES_PER_MESSAGE = 256;

/** The nodes between this one and another, the nearest first. */
type Relays = readonly string[];

export interface Route {
  readonly via: Neighbour;
  readonly relays: Relays;
}

interface RouteEvents {
  /** The next hop towards a node has changed, or is gone. */
  change: [nodeId: string];
  /** These nodes have joined or left a neighbour's own neighbours. */
  topology: [nodeIds: readonly string[]];
}

interface Exchange {
  readonly heard: Map<string, Relays>;
  readonly told: Map<string, Relays>;
  /** Nodes of which it may need telling. */
  readonly pending: Set<string>;
}

/** Path-vector routing: each offer names all its relays, so no route can hold a loop. */
export class Routes extends EventEmitter<RouteEvents> {
  readonly #nodeId: string;
  readonly #config: Config;
  readonly #exchanges = new Map<Neighbour, Exchange>();
  readonly #best = new Map<string, Route>();
  readonly #alarm: Alarm;
  #haveLinksChanged = false;

  constructor(nodeId: string, config: Config, clock: Clock, work: Work) {
    super();
    this.#nodeId = nodeId;
    this.#config = config;
    this.#alarm = new Alarm(
      clock,
      work.repeatable(() => this.#advertise()),
    );
  }

  to(nodeId: string): Route | undefined {
    return this.#best.get(nodeId);
  }

  close(): void {
    this.#alarm.stop();
  }

  onUp(neighbour: Neighbour): void {
    const heard = new Map([[neighbour.id, []]]);
    this.#exchanges.set(neighbour, { heard, told: new Map(), pending: new Set(this.#best.keys()) });
    this.#haveLinksChanged = true;
    this.#choose(neighbour.id);
  }

  onDown(neighbour: Neighbour): void {
    const heard = this.#exchanges.get(neighbour)?.heard.keys() ?? [];
    this.#exchanges.delete(neighbour);
    this.#haveLinksChanged = true;
    for (const nodeId of heard) this.#choose(nodeId);
    this.emit('topology', [...neighbour.adjacent]);
  }

  onRoutes({ routes }: Body<'routes'>, from: Neighbour): void {
    const { heard } = this.#exchanges.get(from) as Exchange;
    for (const [nodeId, relays] of routes) {
      if (nodeId === this.#nodeId || nodeId === from.id) continue;
      if (relays && relays.length < MAX_HOPS && !relays.includes(this.#nodeId)) {
        heard.set(nodeId, [from.id, ...relays]);
      } else {
        heard.delete(nodeId);
      }
      if (heard.size > 2 * MAX_NODES) throw new RangeError('routes to too many nodes');
      this.#choose(nodeId);
    }
  }

  onTopology({ neighbours }: Body<'topology'>, from: Neighbour): void {
    if (!this.#config.topologyExchange) return;
    const [before, after] = [from.adjacent, new Set(neighbours)];
    from.adjacent = after;
    for (const [nodeId, { via }] of this.#best) if (via === from) this.#announce(nodeId);
    const changed = [...before, ...after].filter((id) => before.has(id) !== after.has(id));
    this.emit('topology', changed);
  }

  /** The shortest, and on a tie the one in use. */
  #choose(nodeId: string): void {
    const current = this.#best.get(nodeId);
    let best: Route | undefined;
    for (const [via, { heard }] of this.#exchanges) {
      const relays = heard.get(nodeId);
      const lead = (best?.relays.length ?? Number.POSITIVE_INFINITY) - (relays?.length ?? 0);
      if (relays && (lead > 0 || (lead === 0 && via === current?.via))) best = { via, relays };
    }
    if (best?.relays === current?.relays) return;
    // A full table still takes a neighbour, so that offers of others cannot shut one out.
    if (!current && best?.relays.length && this.#best.size >= MAX_NODES) return;

    if (best) this.#best.set(nodeId, best);
    else this.#best.delete(nodeId);
    this.#announce(nodeId);
    if (best?.via !== current?.via) this.emit('change', nodeId);
  }

  #announce(nodeId: string): void {
    for (const { pending } of this.#exchanges.values()) pending.add(nodeId);
    this.#alarm.after(ADVERTISING_DELAY);
  }

  *#advertise(): Steps {
    const tellsTopology = this.#config.topologyExchange && this.#haveLinksChanged;
    const neighbours = Array.from(this.#exchanges.keys(), ({ id }) => id);
    this.#haveLinksChanged = false;
    for (const [neighbour, exchange] of this.#exchanges) {
      if (tellsTopology) neighbour.send('topology', { neighbours });
      const news = this.#newsFor(neighbour, exchange);
      while (news.length > 0)
        neighbour.send('routes', { routes: news.splice(0, ROUTES_PER_MESSAGE) });
      yield;
    }
  }

  #newsFor(neighbour: Neighbour, { told, pending }: Exchange): Body<'routes'>['routes'] {
    const news: Body<'routes'>['routes'] = [];
    for (const nodeId of pending) {
      const offer = this.#offer(nodeId, neighbour);
      if (isDeepStrictEqual(offer, told.get(nodeId))) continue;
      if (offer) told.set(nodeId, offer);
      else told.delete(nodeId);
      news.push([nodeId, offer ? [...offer] : null]);
    }
    pending.clear();
    return news;
  }

  #offer(nodeId: string, { id }: Neighbour): Relays | undefined {
    const route = this.#config.contextForwarding ? this.#best.get(nodeId) : undefined;
    if (!route || nodeId === id || route.via.adjacent.has(id)) return undefined;
    return route.relays.includes(id) ? undefined : route.relays;
  }
}
