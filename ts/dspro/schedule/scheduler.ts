import type { PartName } from '../context/types.js';
import type { Custody } from '../delivery/custody.js';
import type { Receipts } from '../delivery/receipts.js';
import type { Message } from '../message.js';
import type { Neighbour } from '../network/neighbour.js';
import type { Peer } from '../network/peers.js';
import { footprintOf } from '../rank/footprint.js';
import { Alarm } from '../runtime/clock.js';
import type { Report } from '../runtime/warnings.js';
import type { Steps } from '../runtime/work.js';
import type { Copy } from '../store/inventory.js';
import { LinkSender } from './link-sender.js';
import { Matcher, type MatcherParts } from './matcher.js';
import { slotOf } from './queue.js';
import { unranked } from './urgency.js';

/** Lets the routes of a new link arrive, so that little is carried that could be routed. */
const REVIEW_DELAY = 300;

interface Parts extends MatcherParts {
  readonly custody: Custody;
  readonly receipts: Receipts;
  readonly report: Report;
}

/** Keeps a matcher for each peer and a sender for each neighbour, and joins them by the routes. */
export class Scheduler {
  readonly #parts: Parts;
  readonly #matchers = new Map<string, Matcher>();
  readonly #senders = new Map<Neighbour, LinkSender>();
  readonly #reviewer: Alarm;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#reviewer = new Alarm(
      parts.clock,
      parts.work.repeatable(() => this.#review()),
    );
  }

  matcherFor(nodeId: string): Matcher | undefined {
    return this.#matchers.get(nodeId);
  }

  senderFor(neighbour: Neighbour): LinkSender | undefined {
    return this.#senders.get(neighbour);
  }

  /** Matches a message against every peer, when it has been stored or somebody is newly owed it. */
  offer(message: Message): void {
    const { config, store, log } = this.#parts;
    if (!config.matchmaking.enabled) return;
    const footprint = log.isOn() ? undefined : footprintOf(message.metadata);
    const debts = message.object === undefined ? [] : store.recipients.debtsOf(message.key);
    const owed = new Set(debts.map(({ peer }) => peer));
    for (const [id, matcher] of this.#matchers) {
      if (owed.has(id)) matcher.offer(message, undefined);
      else if (!message.isCancellation) matcher.offer(message, footprint);
    }
    this.#entrust(message, this.#senders.keys(), message.supplier);
  }

  onUp(neighbour: Neighbour): void {
    const { config, store, receipts, custody: errands, clock, work, warn, report } = this.#parts;
    const parts = { config: config.scheduler, store, receipts, errands, clock, work, warn, report };
    this.#senders.set(neighbour, new LinkSender(parts, neighbour));
  }

  onDown(neighbour: Neighbour): void {
    const sender = this.#senders.get(neighbour);
    this.#senders.delete(neighbour);
    sender?.close();
    for (const { peer } of sender?.peerQueues ?? []) this.#matchers.get(peer.id)?.update(undefined);
  }

  onRouteChange(): void {
    this.#reviewer.after(REVIEW_DELAY);
  }

  onTopologyChange(nodeIds: readonly string[]): void {
    for (const { neighbour, peerQueues } of this.#senders.values()) {
      if (nodeIds.includes(neighbour.id)) for (const each of peerQueues) each.refresh();
    }
  }

  onPeerChange(peer: Peer, parts: readonly PartName[] = []): void {
    // It may have become, or ceased to be, the addressee of something.
    if (parts.includes('info')) this.onRouteChange();
    const matcher = this.#matchers.get(peer.id) ?? new Matcher(this.#parts, peer);
    this.#matchers.set(peer.id, matcher);
    matcher.update(peer.via && this.#senders.get(peer.via));
  }

  onPeerForgotten({ id }: Peer): void {
    this.#matchers.get(id)?.close();
    this.#matchers.delete(id);
  }

  onCopy(message: Message, { id, isWhole }: Copy): void {
    const { config, neighbours } = this.#parts;
    const neighbour = neighbours.get(id);
    if (!neighbour || !config.matchmaking.enabled) return;
    if (id !== message.supplier) this.#entrust(message, [neighbour]);
    // With data replication, a match is announced only now that its data is there.
    if (isWhole && message.dataId && config.scheduler.replication === 'data') {
      this.#matchers.get(id)?.offer(message, undefined);
    }
  }

  close(): void {
    this.#reviewer.stop();
    for (const neighbour of this.#senders.keys()) this.onDown(neighbour);
    for (const matcher of this.#matchers.values()) matcher.close();
  }

  /** Goes over all that has yet to reach somebody, for the links and routes that there now are. */
  *#review(): Steps {
    const { store, config } = this.#parts;
    if (!config.matchmaking.enabled) return;
    for (const keys of store.recipients.outstanding()) {
      for (const key of keys) {
        const message = store.messages.byKey(key);
        if (message) this.#entrust(message, this.#senders.keys());
        yield;
      }
    }
  }

  /** Hands a message to the neighbours that can carry it, and asks those that have it for its receipts. */
  #entrust(message: Message, neighbours: Iterable<Neighbour>, supplier?: string | null): void {
    const { store, custody, receipts } = this.#parts;
    const duty = custody.dutyFor(message);
    if (!duty) return;
    for (const neighbour of neighbours) {
      const sender = this.#senders.get(neighbour);
      if (!sender) continue;
      if (store.inventory.of(neighbour, message.key)) {
        const names = custody.owedVia(message, neighbour, duty);
        // Whoever has just sent it does not know of an addressee that has it.
        const isWorthAsking = duty.awaitsAddressee && neighbour.id !== supplier;
        receipts.inquire(neighbour, message, isWorthAsking ? [...names, null] : names);
      } else if (custody.shouldCarry(message, neighbour, duty)) {
        sender.carried.set({
          ...unranked(message),
          slot: slotOf(message),
          key: message.key,
          age: message.key,
        });
        sender.wake();
      }
    }
  }
}
