import { centreOf } from '../geo/box.js';
import { distance } from '../geo/point.js';
import { type Message, Standing } from '../message.js';
import type { Metadata } from '../metadata.js';
import type { Peer } from '../network/peers.js';
import type { Core } from '../node/core.js';
import { selectQualified } from '../qualifiers.js';
import { extentOf } from '../rank/extent.js';
import type { Footprint } from '../rank/footprint.js';
import { isTrack } from '../rank/novelty.js';
import { rank } from '../rank/rank.js';
import { isWithin, type Reach, reachOf } from '../rank/reach.js';
import type { RankOptions, RankResult } from '../rank/result.js';
import { Recent } from '../runtime/recent.js';
import type { Steps } from '../runtime/work.js';
import type { Demand, Feeder } from './feeder.js';
import { type Job, orderOf, Queue, slotOf, type Urgency } from './queue.js';

const REMEMBERED_TRACKS = 10_000;
/** Farther than any place, and still a number that can be subtracted from itself. */
const NOWHERE_NEAR = 1e9;

/** Keeps one peer's queue: what matches its context and has not been sent its way. */
export class Matcher implements Demand {
  readonly peer: Peer;
  /** Starts a round: the whole store against the peer's context. */
  readonly refresh: () => void;
  queue: Queue;
  readonly #core: Core;
  readonly #lastSent = new Recent<string, Metadata>(REMEMBERED_TRACKS);
  #feeder: Feeder | undefined;
  #epoch: number | undefined;
  #reach: Reach;
  /** The queue that a running round is filling. */
  #next: Queue | undefined;

  constructor(core: Core, peer: Peer) {
    this.#core = core;
    this.peer = peer;
    this.queue = this.#newQueue();
    this.#reach = reachOf(peer.context.parts);
    this.refresh = core.work.repeatable(() => this.#round());
  }

  get feeder(): Feeder | undefined {
    return this.#feeder;
  }

  /** Takes up a new context or next hop. Without a feeder there is no way to the peer. */
  update(feeder: Feeder | undefined): void {
    if (this.peer.epoch !== this.#epoch) this.#lastSent.clear();
    this.#epoch = this.peer.epoch;
    if (feeder !== this.#feeder) this.queue = this.#newQueue();
    this.#feeder?.demands.delete(this);
    this.#feeder = feeder;
    this.#feeder?.demands.add(this);
    this.#reach = reachOf(this.peer.context.parts);
    this.refresh();
  }

  /** Matches one new message. With its footprint, one that is out of reach is not even ranked. */
  offer(message: Message, footprint: Footprint | undefined): void {
    const feeder = this.#feeder;
    if (!feeder || (footprint && !isWithin(footprint, this.#reach))) return;
    const job = this.#jobFor(message);
    if (!job) return;
    if (this.#comparesMessages()) {
      this.refresh();
      return;
    }
    this.queue.set(job);
    this.#next?.set(job);
    feeder.expedite(job, this);
  }

  confirm(message: Message): void {
    const { object, metadata } = message;
    // It may have gone this way for another peer.
    if (object && isTrack(metadata) && this.urgencyOf(message))
      this.#lastSent.set(object, metadata);
  }

  rankOptions({ object }: Message): RankOptions {
    const { nodeId, config, clock } = this.#core;
    const previous = object === undefined ? undefined : this.#lastSent.get(object);
    return { nodeId, config, now: clock.now(), previous };
  }

  /** Undefined unless the message matches. */
  urgencyOf(message: Message, result: RankResult = this.#rank(message)): Urgency | undefined {
    if (!result.matched) return undefined;
    const { position } = this.peer.context.parts.progress;
    // Updates take turns instead, or the nearest of many moving things would starve the rest.
    const extent = message.isUpdate ? undefined : extentOf(message.metadata);
    const from = position ?? this.peer.context.parts.path?.waypoints[0];
    return {
      // Rounded, so that nearness and not noise decides between equals.
      total: Math.round(result.total * 100) / 100,
      timeRank: result.timeRank,
      distance: extent && from ? distance(from, centreOf(extent)) : NOWHERE_NEAR,
    };
  }

  #rank(message: Message): RankResult {
    return rank(message.metadata, this.peer.context, this.rankOptions(message));
  }

  #jobFor(message: Message): Job | undefined {
    if (message.standing !== Standing.Live || this.#isServedBySupplier(message)) return undefined;
    const result = this.#rank(message);
    this.#core.log(this.peer, message, result);
    const urgency = this.urgencyOf(message, result);
    if (!urgency) return undefined;
    const slot = slotOf(message);
    const { total, timeRank, distance } = urgency;
    // A new version keeps the turn of the one that it replaces.
    const age = this.queue.get(slot)?.age ?? message.key;
    return { total, timeRank, distance, slot, key: message.key, age };
  }

  #isServedBySupplier({ supplier }: Message): boolean {
    const neighbour = supplier === null ? undefined : this.#core.neighbours.get(supplier);
    return neighbour?.adjacent.has(this.peer.via.id) ?? false;
  }

  /** A qualifier with `]` keeps the best of a group, so no message can be judged alone. */
  #comparesMessages(): boolean {
    const { qualifiers } = this.peer.context.parts.preferences;
    return qualifiers.some((conditions) => conditions.some(({ operator }) => operator === ']'));
  }

  *#round(): Steps {
    const feeder = this.#feeder;
    if (!feeder) return;
    const next = this.#newQueue();
    this.#next = next;
    if (this.#core.config.matchmaking.enabled) yield* this.#fill(next, feeder);
    yield* this.#carryOver(next);
    this.#next = undefined;
    if (feeder !== this.#feeder) return;
    this.queue = next;
    yield* this.#rerankRequests(feeder);
    feeder.wake();
  }

  *#fill(next: Queue, { neighbour }: Feeder): Steps {
    const { peer } = this;
    const isComparing = this.#comparesMessages();
    const relay = neighbour.id === peer.id ? undefined : neighbour;
    const rivals = new Map<Metadata, Job>();
    const add = (job: Job): void => {
      // A newer version may have been offered while this one's page was waiting.
      if ((next.get(job.slot)?.key ?? 0) < job.key) next.set(job);
    };
    // The best of a group stays the best once it has been sent.
    for (const page of this.#core.store.candidates(
      this.#reach,
      isComparing ? {} : { peer, relay },
    )) {
      for (const message of page) {
        const job = this.#jobFor(message);
        if (job && isComparing) rivals.set(message.metadata, job);
        else if (job) add(job);
      }
      yield;
    }
    const { qualifiers } = peer.context.parts.preferences;
    const oldestFirst = [...rivals].sort(([, a], [, b]) => a.key - b.key).map(([each]) => each);
    for (const best of selectQualified(oldestFirst, qualifiers)) add(rivals.get(best) as Job);
  }

  /** Keeps as much of what no longer matches as the queue replacement says. */
  *#carryOver(next: Queue): Steps {
    const { queueReplacement, lowTotal, lowTimeRank } = this.#core.config.scheduler;
    if (queueReplacement === 'all') return;
    for (const job of this.queue) {
      const isLow = job.total < lowTotal || job.timeRank < lowTimeRank;
      if (!next.get(job.slot) && (queueReplacement === 'none' || !isLow)) next.set(job);
      yield;
    }
  }

  *#rerankRequests(feeder: Feeder): Steps {
    for (const { slot } of [...feeder.requests]) {
      const request = feeder.requests.get(slot);
      if (request?.want?.isUrgent !== false) continue;
      const message = this.#core.store.catalogue.byKey(request.key);
      if (message) feeder.requests.set({ ...request, ...feeder.urgencyOf(message) });
      yield;
    }
  }

  #newQueue(): Queue {
    return new Queue(orderOf(this.#core.config.scheduler.enforceTiming));
  }
}
