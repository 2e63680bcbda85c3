import { failure } from '../../mocket/errors.js';
import type { Config } from '../config/types.js';
import type { NodeContext } from '../context/node-context.js';
import { type Message, Standing } from '../message.js';
import type { Neighbour } from '../network/neighbour.js';
import type { Neighbours } from '../network/neighbours.js';
import { lastHeard, type Peers } from '../network/peers.js';
import type { Routes } from '../network/routes.js';
import type { Steps } from '../runtime/work.js';
import type { Decision } from '../schedule/judge.js';
import type { Matcher } from '../schedule/matcher.js';
import { slotOf } from '../schedule/queue.js';
import type { Scheduler } from '../schedule/scheduler.js';
import { orderOf } from '../schedule/urgency.js';
import { Holding, LOG_HOLDER } from '../store/inventory.js';
import type { Store } from '../store/store.js';
import { infoOf } from './events.js';
import type {
  LinkStatus,
  MessageExplanation,
  MessagePage,
  MessageState,
  MessageStatus,
  NodeStatus,
  QueueEntry,
} from './status.js';

interface Parts {
  readonly context: NodeContext;
  readonly config: Config;
  readonly store: Store;
  readonly neighbours: Neighbours;
  readonly peers: Peers;
  readonly routes: Routes;
  readonly scheduler: Scheduler;
}

/** Answers an operator's questions about a running node. */
export class Inspector {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  status(addresses: NodeStatus['addresses']): NodeStatus {
    const { config, context, store, neighbours, peers, routes, scheduler } = this.#parts;
    const { maxBytes } = config.storage;
    return {
      nodeId: context.nodeId,
      nodeName: config.nodeName,
      context: context.parts,
      addresses,
      store: { messages: store.messages.count, bytes: store.bytes, maxBytes },
      links: Array.from(neighbours, (neighbour) => this.#linkStatus(neighbour)),
      peers: Array.from(peers, (peer) => {
        const matcher = scheduler.matcherFor(peer.id);
        return {
          nodeId: peer.id,
          relays: routes.to(peer.id)?.relays ?? null,
          nextHop: matcher?.sender?.neighbour.id ?? null,
          queued: matcher?.queue.size ?? 0,
          heardAt: lastHeard(peer),
          context: peer.context.parts,
        };
      }),
    };
  }

  queue(peerId: string, limit: number): QueueEntry[] {
    const { store, config } = this.#parts;
    const jobs = [...this.#matcherFor(peerId).queue].sort(orderOf(config.scheduler.enforceTiming));
    return jobs.slice(0, limit).flatMap(({ key, total, timeRank }) => {
      const message = store.messages.byKey(key);
      const isListed = message?.standing === Standing.Live && !message.isCancellation;
      return isListed ? { id: message.id, total, timeRank } : [];
    });
  }

  explain(message: Message, peerId: string): MessageExplanation {
    const matcher = this.#matcherFor(peerId);
    const result = matcher.judge.explain(message);
    const decision = {
      result,
      rule: result.rule,
      isToBeSent: result.matched || result.rule !== undefined,
    };
    return { ...infoOf(message), ...result, state: this.#stateOf(message, matcher, decision) };
  }

  *messages(peerId: string, limit: number, cursor: number | undefined): Steps<MessagePage> {
    const matcher = this.#matcherFor(peerId);
    const messages: MessageStatus[] = [];
    for (const page of this.#parts.store.messages.pages(cursor)) {
      for (const message of page) {
        if (messages.length === limit) return { messages, next: message.key + 1 };
        const decision = matcher.judge.review(message);
        const {
          rule,
          result: { total, reason },
        } = decision;
        const state = this.#stateOf(message, matcher, decision);
        messages.push({ ...infoOf(message), state, total, reason, ...(rule && { rule }) });
      }
      yield;
    }
    return { messages, next: null };
  }

  #linkStatus(neighbour: Neighbour): LinkStatus {
    const { link, adaptor } = neighbour.connection;
    const sender = this.#parts.scheduler.senderFor(neighbour);
    return {
      nodeId: neighbour.id,
      adaptor,
      address: link.address,
      ...link.figures(),
      requests: sender?.requests.size ?? 0,
      inFlight: sender?.inFlight.window.loadFrom(0) ?? { count: 0, bytes: 0 },
    };
  }

  #stateOf(
    message: Message,
    { peer, sender, queue }: Matcher,
    { result, rule, isToBeSent }: Decision,
  ): MessageState {
    const { inventory } = this.#parts.store;
    const { key, standing, metadata, dataId, epoch } = message;
    const holding = inventory.of(peer, key);
    const isPublisher = metadata.source === peer.id;
    const hasPassed = result.reason === 'came-from-peer' && !isPublisher;
    const isMeantForIt =
      holding >= Holding.Matched ||
      hasPassed ||
      (rule === 'replacement' && holding !== Holding.None);
    if (isPublisher && epoch === peer.epoch) return 'delivered';
    if (isMeantForIt && (inventory.hasWhole(peer, key) || (hasPassed && !dataId)))
      return 'delivered';
    if (isToBeSent && this.#isWithRelay(message, peer.id, peer.via, rule !== undefined))
      return 'relayed';
    if (standing !== Standing.Live) return 'withdrawn';

    const slot = slotOf(message);
    const isUnderWay = isToBeSent || isMeantForIt;
    const transfer = isUnderWay ? sender?.transfers.get(key) : undefined;
    if (transfer?.unacknowledged || (isUnderWay && sender?.inFlight.in(slot)?.job.key === key))
      return 'in-flight';
    if (transfer || queue.get(slot)?.key === key) return 'queued';
    if (isUnderWay) return 'waiting';
    const isLow = result.reason === 'below-threshold' || result.reason === 'insignificant-update';
    return isLow ? 'below-threshold' : 'vetoed';
  }

  /** What goes by a rule to a node that is out of reach may be with any carrier. */
  #isWithRelay(
    { key, supplier }: Message,
    peerId: string,
    via: Neighbour | undefined,
    isByRule: boolean,
  ): boolean {
    const { store, routes } = this.#parts;
    if (via && via.id !== peerId && store.inventory.hasWhole(via, key)) return true;
    if (!isByRule || routes.to(peerId)) return false;
    return store.inventory
      .wholeHoldersOf(key)
      .some((id) => id !== peerId && id !== supplier && id !== LOG_HOLDER);
  }

  #matcherFor(peerId: string): Matcher {
    const matcher = this.#parts.scheduler.matcherFor(peerId);
    if (!matcher) throw failure('notFound', `no peer ${peerId} is known`);
    return matcher;
  }
}
