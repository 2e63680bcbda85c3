import type { Config } from '../config/types.js';
import type { NodeContext } from '../context/node-context.js';
import { type Message, Standing } from '../message.js';
import type { Neighbour } from '../network/neighbour.js';
import type { Peers } from '../network/peers.js';
import type { Routes } from '../network/routes.js';
import { MAX_NAMES } from '../protocol/messages.js';
import { GROUP_TARGET, isAddressedTo, targetOf } from '../rank/address.js';
import { filterFor } from '../rank/filters.js';
import type { Clock } from '../runtime/clock.js';
import { LOG_HOLDER } from '../store/inventory.js';
import type { Store } from '../store/store.js';

/** A node that has been behind for longer gets its corrections only when there is a route to it. */
const CARRIED_FOR = 24 * 60 * 60 * 1000;

/** Whom a message has yet to reach. */
export interface Duty {
  /** Those who are owed it, each with the next hop there. Without one, any neighbour may carry it. */
  readonly debts: readonly { readonly peer: string; readonly via: Neighbour | undefined }[];
  readonly awaitsAddressee: boolean;
  readonly needsCarrier: boolean;
}

interface Parts {
  /** This node's own. */
  readonly context: NodeContext;
  readonly config: Config;
  readonly store: Store;
  readonly peers: Peers;
  readonly routes: Routes;
  readonly clock: Clock;
}

/** Works out which neighbours should take a message on, for nodes that must get it whatever its rank. */
export class Custody {
  /** Its absent peers are most likely at another hub, which has the message too. */
  isOnBackbone = false;
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Undefined if it has reached all that it must. */
  dutyFor(message: Message): Duty | undefined {
    const { store, routes, config, clock } = this.#parts;
    const { key, object, metadata, standing, supplier } = message;
    const target = targetOf(metadata);
    if (standing !== Standing.Live || (object === undefined && target === undefined))
      return undefined;
    // At a hub, every peer would be handed every update for the sake of one that has left.
    const isHub = !config.contextForwarding || this.isOnBackbone;
    const debts = store.recipients.debtsOf(key).flatMap(({ peer, since }) => {
      const via = routes.to(peer)?.via;
      const isCarried = !isHub && clock.now() - since < CARRIED_FOR && this.#allows(message, peer);
      return via || isCarried ? { peer, via } : [];
    });
    const awaitsAddressee = target !== undefined && store.recipients.addresseeOf(key) === undefined;
    if (debts.length === 0 && !awaitsAddressee) return undefined;
    const isOursToCarry = (): boolean =>
      supplier === null ||
      (config.contextForwarding && !store.inventory.suppliersOf(key).includes(LOG_HOLDER));
    const isStranded =
      awaitsAddressee &&
      !this.#reachesAddressee(message, target) &&
      this.#allows(message, target) &&
      isOursToCarry();
    return { debts, awaitsAddressee, needsCarrier: isStranded || debts.some(({ via }) => !via) };
  }

  owedVia(message: Message, neighbour: Neighbour, duty = this.dutyFor(message)): string[] {
    const debts = duty?.debts.filter(
      ({ peer, via = neighbour }) => via === neighbour && peer !== neighbour.id,
    );
    return debts?.slice(0, MAX_NAMES).map(({ peer }) => peer) ?? [];
  }

  shouldCarry(message: Message, neighbour: Neighbour, duty = this.dutyFor(message)): boolean {
    if (message.isCancellation && !neighbour.hasDelivery) return false;
    return duty?.needsCarrier === true && this.#allows(message, neighbour.id);
  }

  #reachesAddressee({ metadata }: Message, target: string): boolean {
    const { context, peers, routes } = this.#parts;
    if (target !== GROUP_TARGET && isAddressedTo(metadata, context.nodeId, context.parts.info))
      return true;
    if (routes.to(target)) return true;
    for (const { id, context: theirs } of peers) {
      if (id !== metadata.source && routes.to(id) && isAddressedTo(metadata, id, theirs.parts.info))
        return true;
    }
    return false;
  }

  /** Whether this node's filters let a message go to a node. */
  #allows({ metadata, isCancellation }: Message, nodeId: string): boolean {
    const { context, config } = this.#parts;
    const filter = filterFor(metadata, nodeId, context.nodeId, config.matchmaking);
    return filter === undefined || (isCancellation && filter !== 'came-from-peer');
  }
}
