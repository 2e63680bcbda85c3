import { quote } from '../../config/index.js';
import type { Config } from '../config/types.js';
import { type Message, Standing } from '../message.js';
import type { Metadata } from '../metadata.js';
import type { Neighbours } from '../network/neighbours.js';
import type { Peer } from '../network/peers.js';
import { selectQualified } from '../qualifiers.js';
import { isAddressedTo } from '../rank/address.js';
import type { Footprint } from '../rank/footprint.js';
import { isWithin, type Reach, reachOf } from '../rank/reach.js';
import { type RankResult, REASONS } from '../rank/result.js';
import { Alarm, type Clock } from '../runtime/clock.js';
import type { Warn } from '../runtime/warnings.js';
import type { Steps, Work } from '../runtime/work.js';
import type { Store } from '../store/store.js';
import { type Decision, Judge } from './judge.js';
import type { LinkSender, PeerQueue } from './link-sender.js';
import { type Job, Queue, slotOf } from './queue.js';
import { orderOf, type Urgency } from './urgency.js';

/** A track that has barely moved waits this long for a version that says more. */
const SETTLING_TIME = 30_000;
/** A longer wait is taken in parts, so that a clock that is set meanwhile is noticed. */
const MAX_WAIT = 60_000;

/** The `match` event. */
export interface MatchLog {
  isOn(): boolean;
  add(peer: Peer, message: Message, result: RankResult): void;
}

export interface MatcherParts {
  readonly nodeId: string;
  readonly config: Config;
  readonly store: Store;
  readonly neighbours: Neighbours;
  readonly log: MatchLog;
  readonly clock: Clock;
  readonly work: Work;
  readonly warn: Warn;
}

/** Keeps one peer's queue: what is to go to it, and has not been sent its way. */
export class Matcher implements PeerQueue {
  readonly peer: Peer;
  readonly judge: Judge;
  /** Starts a round: the whole store against the peer's context. */
  readonly refresh: () => void;
  queue: Queue;
  readonly #parts: MatcherParts;
  readonly #alarm: Alarm;
  #sender: LinkSender | undefined;
  #epoch: number | undefined;
  #reach: Reach;
  /** The queue that a running round is filling. */
  #next: Queue | undefined;
  /** When time alone next calls for a round, by the peer's clock. */
  #roundDueAt = Number.POSITIVE_INFINITY;

  constructor(parts: MatcherParts, peer: Peer) {
    const { nodeId, config, store, clock, work } = parts;
    this.#parts = parts;
    this.peer = peer;
    this.judge = new Judge({ nodeId, config, recipients: store.recipients, clock }, peer);
    this.queue = this.#newQueue();
    this.#reach = reachOf(peer.context.parts);
    this.refresh = work.repeatable(() => this.#round());
    this.#alarm = new Alarm(clock, () => this.#roundAt(this.#roundDueAt));
  }

  get sender(): LinkSender | undefined {
    return this.#sender;
  }

  /** Takes up a new context or next hop. Without a sender there is no way to the peer. */
  update(sender: LinkSender | undefined): void {
    if (this.peer.epoch !== this.#epoch) this.judge.forget();
    this.#epoch = this.peer.epoch;
    if (sender !== this.#sender) this.queue = this.#newQueue();
    this.#sender?.peerQueues.delete(this);
    this.#sender = sender;
    this.#sender?.peerQueues.add(this);
    this.#reach = reachOf(this.peer.context.parts);
    this.refresh();
  }

  /** Matches one message. With its footprint, one that is out of reach is not even ranked. */
  offer(message: Message, footprint: Footprint | undefined): void {
    const sender = this.#sender;
    if (!sender) return;
    if (footprint && !isWithin(footprint, this.#reach) && !this.#isAddressed(message)) return;
    const job = this.#jobFor(message);
    if (!job) return;
    if (this.#comparesMessages()) {
      this.refresh();
      return;
    }
    this.queue.set(job);
    this.#next?.set(job);
    sender.expedite(job, this.queue);
  }

  confirm(message: Message): void {
    this.judge.noteSent(message);
  }

  urgencyOf(message: Message): Urgency | undefined {
    const decision = this.judge.decide(message);
    return decision.isToBeSent ? this.judge.urgencyOf(message, decision) : undefined;
  }

  close(): void {
    this.update(undefined);
    this.#alarm.stop();
  }

  #jobFor(message: Message): Job | undefined {
    if (message.standing !== Standing.Live) return undefined;
    const decision = this.judge.decide(message);
    const { result, rule, isToBeSent } = decision;
    if (!rule && this.#isServedBySupplier(message) && !this.#isOwed(message)) return undefined;
    if (!message.isCancellation) this.#parts.log.add(this.peer, message, result);
    if (!isToBeSent) return void this.#warnIfBlocked(message, result);
    if (this.#isSettling(message, decision)) return undefined;
    const slot = slotOf(message);
    const { tier, total, timeRank, distance } = this.judge.urgencyOf(message, decision);
    // A new version keeps the turn of the one that it replaces.
    const age = this.queue.get(slot)?.age ?? message.key;
    return {
      tier,
      total,
      timeRank,
      distance,
      slot,
      key: message.key,
      age,
      isCorrection: rule === 'replacement',
    };
  }

  #isAddressed({ metadata }: Message): boolean {
    return isAddressedTo(metadata, this.peer.id, this.peer.context.parts.info);
  }

  #isOwed(message: Message): boolean {
    return (
      message.object !== undefined && this.#parts.store.recipients.isOwed(message, this.peer.id)
    );
  }

  #warnIfBlocked(message: Message, { reason, filtered }: RankResult): void {
    if (reason === 'came-from-peer' || !this.#isAddressed(message)) return;
    const why = REASONS[filtered ? reason : 'not-qualified'];
    this.#parts.warn(
      `a message that is addressed to ${quote(this.peer.id)} is not sent to it: ${why}`,
    );
  }

  #isSettling({ receivedAt }: Message, { result, rule }: Decision): boolean {
    if (rule !== 'replacement' || result.reason !== 'insignificant-update') return false;
    const wait = receivedAt + SETTLING_TIME - this.#parts.clock.now();
    if (wait <= 0 || wait > SETTLING_TIME) return false;
    this.#roundAt(this.judge.now + wait);
    return true;
  }

  #roundAt(time: number): void {
    this.#roundDueAt = Math.min(this.#roundDueAt, time);
    const wait = this.#roundDueAt - this.judge.now;
    if (wait <= 0) this.refresh();
    else if (Number.isFinite(wait)) this.#alarm.after(Math.min(wait, MAX_WAIT));
  }

  /** When an area of interest next begins or ends. */
  #nextChangeOfAreas(): number {
    const { now } = this.judge;
    const times = this.peer.context.parts.areas.flatMap(({ startTime = -1, endTime = -1 }) => [
      startTime,
      endTime + 1,
    ]);
    return Math.min(...times.filter((time) => time > Math.max(now, 0)));
  }

  #isServedBySupplier({ supplier }: Message): boolean {
    const neighbour = supplier === null ? undefined : this.#parts.neighbours.get(supplier);
    return neighbour?.adjacent.has(this.peer.via?.id ?? '') ?? false;
  }

  /** A qualifier with `]` keeps the best of a group, so no message can be judged alone. */
  #comparesMessages(): boolean {
    const { qualifiers } = this.peer.context.parts.preferences;
    return qualifiers.some((conditions) => conditions.some(({ operator }) => operator === ']'));
  }

  *#round(): Steps {
    const sender = this.#sender;
    this.#roundDueAt = Number.POSITIVE_INFINITY;
    if (!sender) return;
    this.#roundAt(this.#nextChangeOfAreas());
    const next = this.#newQueue();
    this.#next = next;
    if (this.#parts.config.matchmaking.enabled) yield* this.#fill(next, sender);
    yield* this.#carryOver(next);
    this.#next = undefined;
    if (sender !== this.#sender) return;
    this.queue = next;
    for (const transfer of [...sender.transfers]) {
      sender.enqueue(transfer);
      yield;
    }
    sender.wake();
  }

  *#fill(next: Queue, { neighbour }: LinkSender): Steps {
    const { peer } = this;
    const { info, preferences } = peer.context.parts;
    const isComparing = this.#comparesMessages();
    const relay = neighbour.id === peer.id ? undefined : neighbour;
    const rivals = new Map<Metadata, Job>();
    const add = (job: Job): void => {
      // A newer version may have been offered while this one's page was waiting.
      if ((next.get(job.slot)?.key ?? 0) < job.key) next.set(job);
    };
    // The best of a group stays the best once it has been sent.
    const audience = {
      reach: this.#reach,
      names: [peer.id, ...info.userIds],
      ...(!isComparing && { peer, relay }),
    };
    for (const page of this.#parts.store.candidates(audience)) {
      for (const message of page) {
        const job = this.#jobFor(message);
        if (job && isComparing && !this.#isOwed(message)) rivals.set(message.metadata, job);
        else if (job) add(job);
      }
      yield;
    }
    const oldestFirst = [...rivals].sort(([, a], [, b]) => a.key - b.key).map(([each]) => each);
    for (const best of selectQualified(oldestFirst, preferences.qualifiers))
      add(rivals.get(best) as Job);
  }

  /** Keeps as much of what no longer matches as the queue replacement says. */
  *#carryOver(next: Queue): Steps {
    const { queueReplacement, lowTotal, lowTimeRank } = this.#parts.config.scheduler;
    if (queueReplacement === 'all') return;
    for (const job of this.queue) {
      const isLow = job.total < lowTotal || job.timeRank < lowTimeRank;
      if (!next.get(job.slot) && (queueReplacement === 'none' || !isLow)) next.set(job);
      yield;
    }
  }

  #newQueue(): Queue {
    return new Queue(orderOf(this.#parts.config.scheduler.enforceTiming));
  }
}
