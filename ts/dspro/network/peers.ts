import { EventEmitter } from 'node:events';
import { NodeContext } from '../context/node-context.js';
import { PART_NAMES } from '../context/schema.js';
import type { PartName } from '../context/types.js';
import { packVersions, unpackPosition } from '../protocol/contexts.js';
import { type Body, MAX_NODES } from '../protocol/messages.js';
import { type Clock, offsetOf } from '../runtime/clock.js';
import type { Neighbour } from './neighbour.js';
import type { Routes } from './routes.js';

/** For this long, what matches a node that is out of reach still goes to its last relay. */
const LAST_RELAY_SERVES = 60 * 60 * 1000;

/** Another node, near or far, whose context is known. */
export interface Peer {
  readonly id: string;
  epoch: number;
  context: NodeContext;
  /** Its clock less this node's. Undefined unless it, and each relay on the way, has `Feature.Delivery`. */
  clockOffset: number | undefined;
  /** When something last came from it, near or far. */
  heardAt: number;
  /** The neighbour that last vouched for the context. Messages for the peer go there. */
  via: Neighbour | undefined;
}

interface PeerEvents {
  /** Its context or its next hop has changed. */
  change: [peer: Peer, parts: readonly PartName[]];
  /** It has come back with another store. */
  reset: [peer: Peer];
  forgotten: [peer: Peer];
}

/** Keeps a copy of each node's context, by following it at the next hop towards that node. */
export class Peers extends EventEmitter<PeerEvents> {
  readonly #routes: Routes;
  readonly #clock: Clock;
  readonly #byId = new Map<string, Peer>();
  readonly #followedAt = new Map<string, Neighbour>();
  /** Those out of reach, the earliest lost first, each with the way to cancel its timer. */
  readonly #lost = new Map<string, (() => void) | undefined>();

  constructor(routes: Routes, clock: Clock) {
    super();
    this.#routes = routes;
    this.#clock = clock;
  }

  [Symbol.iterator](): IterableIterator<Peer> {
    return this.#byId.values();
  }

  get(id: string): Peer | undefined {
    return this.#byId.get(id);
  }

  /** This node's clock has been set. */
  onClockStep(step: number): void {
    for (const peer of this) {
      peer.heardAt += step;
      if (peer.clockOffset !== undefined) peer.clockOffset = offsetOf(peer.clockOffset, step);
      this.emit('change', peer, []);
    }
  }

  /** Takes a peer from an earlier run, as one that is out of reach. */
  restore(peer: Peer): void {
    this.#byId.set(peer.id, peer);
    this.#markLost(peer);
  }

  close(): void {
    for (const cancel of this.#lost.values()) cancel?.();
  }

  onRouteChange(nodeId: string): void {
    const via = this.#routes.to(nodeId)?.via;
    const peer = this.#byId.get(nodeId);
    this.#followedAt.get(nodeId)?.send('unfollow', { nodeId });
    this.#lost.get(nodeId)?.();
    this.#lost.delete(nodeId);
    if (via) {
      this.#followedAt.set(nodeId, via);
      const held = peer && !isHearsay(peer, via) ? packVersions(peer.context.versions) : null;
      via.send('follow', { nodeId, versions: held });
    } else {
      this.#followedAt.delete(nodeId);
      if (peer) this.#markLost(peer);
    }
  }

  /** A relay that comes back is again the way to those who were last seen beyond it. */
  onUp(neighbour: Neighbour): void {
    for (const peer of this) {
      if (peer.via?.id !== neighbour.id || !this.#lost.has(peer.id)) continue;
      peer.via = neighbour;
      this.emit('change', peer, []);
    }
  }

  #markLost(peer: Peer): void {
    const giveUp = (): void => {
      peer.heardAt = lastHeard(peer);
      peer.via = undefined;
      this.emit('change', peer, []);
    };
    this.#lost.set(peer.id, peer.via && this.#clock.after(LAST_RELAY_SERVES, giveUp));
    const [earliest = peer.id] = this.#lost.keys();
    if (this.#lost.size > MAX_NODES) this.#forget(earliest);
  }

  #forget(id: string): void {
    const peer = this.#byId.get(id) as Peer;
    this.#lost.get(id)?.();
    this.#lost.delete(id);
    this.#byId.delete(id);
    this.emit('forgotten', peer);
  }

  onContext({ nodeId, epoch, json, time }: Body<'context'>, from: Neighbour): void {
    if (this.#followedAt.get(nodeId) !== from) return;
    const update: unknown = JSON.parse(json);
    const heard = NodeContext.fromJSON(update);
    if (heard.nodeId !== nodeId) throw new TypeError('a context under the id of another node');

    const now = this.#clock.now();
    const news = { clockOffset: offsetOf(time, now), heardAt: now, via: from };
    const known = this.#byId.get(nodeId);
    const isSameStore = known?.epoch === epoch;
    const isSameRun = isSameStore && known.context.versions.startTime === heard.versions.startTime;
    if (isSameRun && !isHearsay(known, from)) {
      this.emit('change', Object.assign(known, news), known.context.apply(update));
    } else if (heard.isComplete) {
      const peer = Object.assign(known ?? { id: nodeId }, news, { epoch, context: heard });
      this.#byId.set(nodeId, peer);
      if (known && !isSameStore) this.emit('reset', peer);
      this.emit('change', peer, PART_NAMES);
    } else {
      // It answers an earlier request, made when we held another copy.
      from.send('follow', { nodeId, versions: null });
    }
  }

  onPosition(body: Body<'position'>, from: Neighbour): void {
    const peer = this.#byId.get(body.nodeId ?? from.id);
    if (peer?.via !== from) return;
    peer.heardAt = this.#clock.now();
    const parts = peer.context.apply(unpackPosition(body, peer.context));
    if (parts.length > 0) this.emit('change', peer, parts);
  }
}

/** When something last came from a peer, be it only an acknowledgement. */
export function lastHeard({ id, heardAt, via }: Peer): number {
  return via?.id === id ? Math.max(heardAt, via.heardAt) : heardAt;
}

/** A node's own word replaces whatever relays have said of it, whichever versions they gave. */
function isHearsay({ id, via }: Peer, source: Neighbour): boolean {
  return source.id === id && via?.id !== id;
}
