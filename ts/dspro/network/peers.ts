import { EventEmitter } from 'node:events';
import { NodeContext } from '../context/node-context.js';
import { PART_NAMES } from '../context/schema.js';
import type { PartName } from '../context/types.js';
import { packVersions, unpackPosition } from '../protocol/contexts.js';
import { type Body, MOST_NODES } from '../protocol/messages.js';
import type { Clock } from '../runtime/clock.js';
import type { Neighbour } from './neighbour.js';
import type { Neighbours } from './neighbours.js';
import type { Routes } from './routes.js';

/** For this long, what matches a node that is out of reach still goes to its last relay. */
const REMEMBERED_FOR = 60 * 60 * 1000;

/** Another node, near or far, whose context is known. */
export interface Peer {
  readonly id: string;
  epoch: number;
  context: NodeContext;
  /** The neighbour that last vouched for the context. Messages for the peer go there. */
  via: Neighbour;
}

interface PeerEvents {
  /** Its context or its next hop has changed. */
  change: [peer: Peer, parts: readonly PartName[]];
  forgotten: [peer: Peer];
}

/** Keeps a copy of each node's context, by following it at the next hop towards that node. */
export class Peers extends EventEmitter<PeerEvents> {
  readonly #routes: Routes;
  readonly #clock: Clock;
  readonly #byId = new Map<string, Peer>();
  readonly #followedAt = new Map<string, Neighbour>();
  /** Those out of reach, the earliest lost first, each with the way to cancel its forgetting. */
  readonly #lost = new Map<string, () => void>();

  constructor(neighbours: Neighbours, routes: Routes, clock: Clock) {
    super();
    this.#routes = routes;
    this.#clock = clock;
    routes.on('change', (nodeId) => this.#reroute(nodeId));
    neighbours.on('up', (neighbour) => this.#resume(neighbour));
    neighbours.handle('context', (body, from) => this.#hearContext(body, from));
    neighbours.handle('position', (body, from) => this.#hearPosition(body, from));
  }

  [Symbol.iterator](): IterableIterator<Peer> {
    return this.#byId.values();
  }

  get(id: string): Peer | undefined {
    return this.#byId.get(id);
  }

  close(): void {
    for (const cancel of this.#lost.values()) cancel();
  }

  #reroute(nodeId: string): void {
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
  #resume(neighbour: Neighbour): void {
    for (const peer of this) {
      if (peer.via.id !== neighbour.id || !this.#lost.has(peer.id)) continue;
      peer.via = neighbour;
      this.emit('change', peer, []);
    }
  }

  #markLost({ id }: Peer): void {
    this.#lost.set(
      id,
      this.#clock.after(REMEMBERED_FOR, () => this.#forget(id)),
    );
    const [earliest = id] = this.#lost.keys();
    if (this.#lost.size > MOST_NODES) this.#forget(earliest);
  }

  #forget(id: string): void {
    const peer = this.#byId.get(id) as Peer;
    this.#lost.get(id)?.();
    this.#lost.delete(id);
    this.#byId.delete(id);
    this.emit('forgotten', peer);
  }

  #hearContext({ nodeId, epoch, json }: Body<'context'>, from: Neighbour): void {
    if (this.#followedAt.get(nodeId) !== from) return;
    const update: unknown = JSON.parse(json);
    const heard = NodeContext.fromJSON(update);
    if (heard.nodeId !== nodeId) throw new TypeError('a context under the id of another node');

    const known = this.#byId.get(nodeId);
    const isSameRun = known?.context.versions.startTime === heard.versions.startTime;
    if (known && isSameRun && !isHearsay(known, from)) {
      known.via = from;
      this.emit('change', known, known.context.apply(update));
    } else if (heard.isComplete) {
      const peer = Object.assign(known ?? { id: nodeId }, { epoch, context: heard, via: from });
      this.#byId.set(nodeId, peer);
      this.emit('change', peer, PART_NAMES);
    } else {
      // It answers an earlier request, made when we held another copy.
      from.send('follow', { nodeId, versions: null });
    }
  }

  #hearPosition(body: Body<'position'>, from: Neighbour): void {
    const peer = this.#byId.get(body.nodeId ?? from.id);
    if (peer?.via !== from) return;
    const parts = peer.context.apply(unpackPosition(body, peer.context));
    if (parts.length > 0) this.emit('change', peer, parts);
  }
}

/** A node's own word replaces whatever relays have said of it, whichever versions they gave. */
function isHearsay({ id, via }: Peer, source: Neighbour): boolean {
  return source.id === id && via.id !== id;
}
