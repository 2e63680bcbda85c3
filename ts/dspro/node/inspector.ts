import { failure } from '../../mocket/errors.js';
import { type Message, Standing } from '../message.js';
import type { Neighbour } from '../network/neighbour.js';
import { explain } from '../rank/explain.js';
import { rank } from '../rank/rank.js';
import type { RankResult } from '../rank/result.js';
import type { Steps } from '../runtime/work.js';
import type { Matcher } from '../schedule/matcher.js';
import { orderOf, slotOf } from '../schedule/queue.js';
import type { Scheduler } from '../schedule/scheduler.js';
import { Holding } from '../store/holdings.js';
import type { Core } from './core.js';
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

/** Answers an operator's questions about a running node. */
export class Inspector {
  readonly #core: Core;
  readonly #scheduler: Scheduler;

  constructor(core: Core, scheduler: Scheduler) {
    this.#core = core;
    this.#scheduler = scheduler;
  }

  status(addresses: NodeStatus['addresses']): NodeStatus {
    const { nodeId, config, context, store, neighbours, peers, routes } = this.#core;
    const { maxBytes } = config.storage;
    return {
      nodeId,
      nodeName: config.nodeName,
      context: context.parts,
      addresses,
      store: { messages: store.catalogue.count, bytes: store.bytes, maxBytes },
      links: Array.from(neighbours, (neighbour) => this.#linkStatus(neighbour)),
      peers: Array.from(peers, ({ id, context: theirs }) => {
        const matcher = this.#scheduler.matcherFor(id);
        return {
          nodeId: id,
          relays: routes.to(id)?.relays ?? null,
          nextHop: matcher?.feeder?.neighbour.id ?? null,
          queued: matcher?.queue.size ?? 0,
          context: theirs.parts,
        };
      }),
    };
  }

  queue(peerId: string, limit: number): QueueEntry[] {
    const { store, config } = this.#core;
    const jobs = [...this.#matcherFor(peerId).queue].sort(orderOf(config.scheduler.enforceTiming));
    return jobs.slice(0, limit).flatMap(({ key, total, timeRank }) => {
      const message = store.catalogue.byKey(key);
      return message?.standing === Standing.Live ? { id: message.id, total, timeRank } : [];
    });
  }

  explain(message: Message, peerId: string): MessageExplanation {
    const matcher = this.#matcherFor(peerId);
    const result = explain(message.metadata, matcher.peer.context, matcher.rankOptions(message));
    return { ...infoOf(message), ...result, state: this.#stateOf(message, matcher, result) };
  }

  *messages(peerId: string, limit: number, cursor: number | undefined): Steps<MessagePage> {
    const matcher = this.#matcherFor(peerId);
    const messages: MessageStatus[] = [];
    for (const page of this.#core.store.catalogue.pages(cursor)) {
      for (const message of page) {
        if (messages.length === limit) return { messages, next: message.key + 1 };
        const result = rank(message.metadata, matcher.peer.context, matcher.rankOptions(message));
        const state = this.#stateOf(message, matcher, result);
        messages.push({ ...infoOf(message), state, total: result.total, reason: result.reason });
      }
      yield;
    }
    return { messages, next: null };
  }

  #linkStatus(neighbour: Neighbour): LinkStatus {
    const { link, adaptor } = neighbour.connection;
    const feeder = this.#scheduler.feederFor(neighbour);
    return {
      nodeId: neighbour.id,
      adaptor,
      address: link.address,
      ...link.figures(),
      requests: feeder?.requests.size ?? 0,
      inFlight: feeder?.flights.window.loadFrom(0) ?? { count: 0, bytes: 0 },
    };
  }

  #stateOf(message: Message, { peer, feeder, queue }: Matcher, result: RankResult): MessageState {
    const { holdings } = this.#core.store;
    const { key, standing } = message;
    const slot = slotOf(message);
    if (result.reason === 'came-from-peer' || holdings.of(peer, key) >= Holding.Matched) {
      return 'delivered';
    }
    if (result.matched && peer.via.id !== peer.id && holdings.of(peer.via, key)) return 'relayed';
    if (standing !== Standing.Live) return 'withdrawn';
    if (result.matched && feeder?.flights.in(slot)?.job.key === key) return 'in-flight';
    if (queue.get(slot)?.key === key) return 'queued';
    if (result.matched) return 'waiting';
    const isLow = result.reason === 'below-threshold' || result.reason === 'insignificant-update';
    return isLow ? 'below-threshold' : 'vetoed';
  }

  #matcherFor(peerId: string): Matcher {
    const matcher = this.#scheduler.matcherFor(peerId);
    if (!matcher) throw failure('notFound', `no peer ${peerId} is known`);
    return matcher;
  }
}
