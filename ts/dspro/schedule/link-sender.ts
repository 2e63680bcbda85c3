import { quote } from '../../config/index.js';
import type { SchedulerConfig } from '../config/types.js';
import { namesAskedBy, type Receipts } from '../delivery/receipts.js';
import { type Message, PIECE_BYTES, Standing, subjectOf } from '../message.js';
import type { Neighbour } from '../network/neighbour.js';
import { type Body, Purpose } from '../protocol/messages.js';
import type { Clock } from '../runtime/clock.js';
import type { Report, Warn } from '../runtime/warnings.js';
import type { Steps, Work } from '../runtime/work.js';
import { Holding } from '../store/inventory.js';
import type { Store } from '../store/store.js';
import { type Content, type Flight, InFlight } from './in-flight.js';
import { type Job, Queue, slotOf } from './queue.js';
import { Refusals } from './refusals.js';
import type { Transfer } from './transfer.js';
import { Transfers } from './transfers.js';
import {
  type Order,
  orderOf,
  priorityOf,
  Tier,
  tierForSize,
  type Urgency,
  unranked,
} from './urgency.js';

/** Small frames are handed over some at a time, so that they share packets. */
const JOBS_PER_STEP = 16;
const LARGE_FRAME = 65_536;
const MAX_REQUESTS = 100_000;
/** Longer data waits to be asked for, since only then can it resume or be overtaken. */
const MAX_INLINE_BYTES = 2 * PIECE_BYTES;
/** Asking for this little would cost about as much as getting it twice. */
const TRIFLING_BYTES = 128;
/** A search can have many answers, which must not hold up what is needed at once. */
const ANSWER: Urgency = { tier: Tier.Small, total: 9, timeRank: 9, distance: 0 };

/** Something that a neighbour has asked for: a message's data or, with a query id, a search's answer. */
export interface Request extends Job {
  readonly queryId?: string;
}

/** What waits for one of the peers that a neighbour leads to. */
export interface PeerQueue {
  readonly peer: { readonly id: string };
  readonly queue: Queue;
  /** Undefined unless the message is to go to that peer. */
  urgencyOf(message: Message): Urgency | undefined;
  /** The neighbour has stored a message that was sent unasked. */
  confirm(message: Message): void;
  /** Match again, to find what was refused. */
  refresh(): void;
}

/** What a neighbour should do for nodes other than itself. */
export interface Errands {
  /** Those that it should pass a replacement or a cancellation on to. */
  owedVia(message: Message, neighbour: Neighbour): string[];
  /** Whether it should carry a message for a node that is out of reach. */
  shouldCarry(message: Message, neighbour: Neighbour): boolean;
}

export interface LinkSenderParts {
  readonly config: SchedulerConfig;
  readonly store: Store;
  readonly receipts: Receipts;
  readonly errands: Errands;
  readonly clock: Clock;
  readonly work: Work;
  readonly warn: Warn;
  readonly report: Report;
}

/** Hands one neighbour the most urgent of all that waits for it, as fast as the link takes it. */
export class LinkSender {
  readonly neighbour: Neighbour;
  readonly peerQueues = new Set<PeerQueue>();
  /** For nodes that are out of reach. */
  readonly carried: Queue;
  readonly requests: Queue<Request>;
  readonly transfers: Transfers;
  readonly inFlight: InFlight;
  readonly wake: () => void;
  readonly #parts: LinkSenderParts;
  readonly #order: Order;
  readonly #refusals: Refusals;
  #answerCount = 0;

  constructor(parts: LinkSenderParts, neighbour: Neighbour) {
    const { config, store, clock, work } = parts;
    this.#parts = parts;
    this.neighbour = neighbour;
    this.#order = orderOf(config.enforceTiming);
    this.carried = new Queue(this.#order);
    this.requests = new Queue(this.#order);
    this.transfers = new Transfers(store.chunks, neighbour.hasDelivery);
    this.inFlight = new InFlight(neighbour, store.chunks, clock);
    this.wake = work.repeatable(() => this.#pump());
    this.#refusals = new Refusals(this.inFlight, clock, (flights) => this.#retry(flights));
  }

  /** Queues a chunk that is here and that the neighbour lacks. */
  requestData(message: Message, want: Body<'want'>): void {
    const pushed = this.inFlight.in(slotOf(message))?.content;
    if (pushed?.message.key === message.key && pushed.chunk && !want.held.includes(pushed.chunk))
      return;
    const transfer = this.transfers.open(message, want);
    if (transfer) this.enqueue(transfer);
  }

  stopData(key: number): void {
    const transfer = this.transfers.get(key);
    if (transfer) this.#end(transfer);
  }

  /** Puts a transfer in its place: by its size, and its message's greatest urgency for any peer this way. */
  enqueue(transfer: Transfer): void {
    const { message, length, isUrgent } = transfer;
    const { key } = message;
    if (!transfer.isReady || this.transfers.get(key) !== transfer) return;
    const urgencies = Array.from(this.peerQueues, (each) => each.urgencyOf(message) ?? []).flat();
    const { tier, total, timeRank, distance } = urgencies.sort(this.#order)[0] ?? unranked(message);
    const bySize = tierForSize(tier, length);
    const raised = isUrgent && bySize < Tier.Awaited ? Tier.Awaited : bySize;
    this.requests.set({
      tier: raised,
      total,
      timeRank,
      distance,
      slot: `:data:${key}`,
      key,
      age: key,
    });
    this.wake();
  }

  requestAnswer({ key }: Message, queryId: string): void {
    const slot = `:answer:${key}:${queryId}`;
    if (this.requests.size >= MAX_REQUESTS) return;
    this.requests.set({ ...ANSWER, slot, key, age: this.#answerCount++, queryId });
    this.wake();
  }

  /**
   * Puts a new version in the place of an older one in flight. That happens once in a row at most,
   * or an object that changes faster than it can be sent would never arrive.
   */
  expedite(job: Job, queue: Queue): void {
    const flight = this.inFlight.in(job.slot);
    const content = flight && !flight.content.isReplacement && this.#pushFor(job);
    const isNewer = content && flight.job.key !== job.key;
    if (isNewer && this.transfers.makeWayFor(content.message) && this.inFlight.recall(flight)) {
      queue.delete(job.slot);
      this.#send(job, { ...content, isReplacement: true });
    }
    this.wake();
  }

  async onAck({ stored, refused, whole }: Body<'ack'>): Promise<void> {
    const { store, report } = this.#parts;
    const arrived = this.inFlight.acknowledge(stored);
    this.#refusals.note(
      arrived,
      this.inFlight.acknowledge(refused).filter((flight) => this.#setAside(flight)),
    );
    if (refused.length > 0) this.wake();
    for (const { content } of arrived) if (content.part) this.#advance(content.part.transfer);

    const wholeRefs = new Set(whole);
    await store
      .write(() => {
        for (const flight of arrived) this.#record(flight, wholeRefs.has(flight.ref));
      })
      .catch(report);
    if (store.isClosed) return;
    for (const flight of arrived) {
      const { message, purpose } = flight.content;
      if (purpose !== Purpose.Reply) for (const each of this.peerQueues) each.confirm(message);
      this.#release(flight);
    }
  }

  /** What was in flight may have arrived, so its replacements must follow it. */
  close(): void {
    const { store, receipts, report } = this.#parts;
    this.#refusals.close();
    const inDoubt = [...this.inFlight].filter(({ content }) => content.withMetadata);
    if (inDoubt.length === 0) return;
    store
      .write(() => {
        for (const { content } of inDoubt) receipts.suspect(this.neighbour, content.message);
      })
      .catch(report);
  }

  #record({ content }: Flight, isSaidWhole: boolean): void {
    const { store, receipts } = this.#parts;
    const { message, purpose, withMetadata, chunk, part } = content;
    const { id, epoch, hasDelivery } = this.neighbour;
    const isWhole = hasDelivery ? isSaidWhole : chunk !== undefined || !message.dataId;
    if (part && !isWhole && !withMetadata) {
      if (message.object !== undefined) store.writer.prolong(message.key);
      return;
    }
    const state = purpose === Purpose.Match ? Holding.Matched : Holding.Relayed;
    receipts.record({ id, epoch, state, isWhole }, message);
  }

  /** Returns whether a refused flight is to wait for another try. For a transfer, one waits for all. */
  #setAside(flight: Flight): boolean {
    const { part } = flight.content;
    const isWaitingAlready = part?.transfer.isPaused;
    part?.transfer.onRefused(part.pieces);
    if (isWaitingAlready) this.inFlight.remove(flight);
    return !isWaitingAlready;
  }

  #advance(transfer: Transfer): void {
    const wasReady = transfer.isReady;
    transfer.onStored();
    if (transfer.isOver) this.#end(transfer);
    else if (!wasReady) this.enqueue(transfer);
  }

  #end(transfer: Transfer): void {
    this.transfers.close(transfer);
    this.#resume(slotOf(transfer.message));
  }

  #release(flight: Flight): void {
    this.inFlight.remove(flight);
    const { part, message } = flight.content;
    if (part) this.wake();
    else this.#resume(flight.job.slot);
    // A refusal no longer keeps the next version waiting.
    if (part?.transfer.isPaused) this.#resume(slotOf(message));
  }

  #resume(slot: Job['slot']): void {
    for (const queue of this.#queues()) queue.resume(slot);
    this.wake();
  }

  #retry(refused: readonly Flight[]): void {
    for (const flight of refused) {
      const { job, content } = flight;
      this.#release(flight);
      if (content.part) {
        content.part.transfer.isPaused = false;
        this.enqueue(content.part.transfer);
      } else {
        const queue = content.purpose === Purpose.Reply ? this.requests : this.carried;
        if (!queue.get(job.slot)) queue.set(job);
      }
    }
    for (const each of this.peerQueues) each.refresh();
  }

  #queues(): Queue[] {
    const queues: Queue[] = [this.requests];
    for (const { queue } of this.peerQueues) queues.push(queue);
    queues.push(this.carried);
    return queues;
  }

  *#pump(): Steps {
    for (let count = 1; this.neighbour.isConnected; count++) {
      const queue = this.#mostUrgent();
      const job = queue?.peek();
      if (!queue || !job || !this.inFlight.window.admits(this.#priorityOf(job))) return;
      const flight = queue === this.requests ? this.#answer(job) : this.#push(job, queue);
      if (count % JOBS_PER_STEP === 0 || (flight?.bytes ?? 0) > LARGE_FRAME) yield;
    }
  }

  #mostUrgent(): Queue | undefined {
    let first: Job | undefined;
    let owner: Queue | undefined;
    for (const queue of this.#queues()) {
      const job = queue.peek();
      if (job && (!first || this.#order(job, first) < 0)) [first, owner] = [job, queue];
    }
    return owner;
  }

  #push(job: Job, queue: Queue): Flight | undefined {
    const isBusy = this.inFlight.in(job.slot) !== undefined;
    const content = isBusy ? undefined : this.#pushFor(job, queue === this.carried);
    if (isBusy || (content && !this.transfers.makeWayFor(content.message))) {
      queue.deferFirst();
      return undefined;
    }
    queue.delete(job.slot);
    return content && this.#send(job, content);
  }

  #answer(request: Request): Flight | undefined {
    const { key, slot, queryId } = request;
    const message = this.#parts.store.messages.byKey(key);
    const purpose = Purpose.Reply;
    if (queryId !== undefined) {
      this.requests.delete(slot);
      if (!message || this.inFlight.in(slot)) return undefined;
      return this.#send(request, {
        message,
        purpose,
        withMetadata: true,
        chunk: undefined,
        queryId,
      });
    }
    const transfer = this.transfers.get(key);
    const isDropped = !message || (!transfer?.isUrgent && this.#isWithdrawn(message));
    if (transfer && isDropped) this.#end(transfer);
    const part =
      transfer?.isReady && !isDropped
        ? { transfer, pieces: transfer.take(this.inFlight.run) }
        : undefined;
    if (!part?.transfer.isReady) this.requests.delete(slot);
    if (!part || !message) return undefined;
    const { needsMetadata: withMetadata, chunk } = part.transfer;
    return this.#send(request, { message, purpose, withMetadata, chunk, part });
  }

  /** Whether the neighbour is being told that the publisher has cancelled it. */
  #isWithdrawn(message: Message): boolean {
    if (message.standing !== Standing.Cancelled || !this.neighbour.hasDelivery) return false;
    return this.#parts.store.messages.lastWordOn(subjectOf(message))?.isCancellation === true;
  }

  /** Undefined if there is nothing to send after all. */
  #pushFor({ key, slot }: Job, isCarried = false): Content | undefined {
    const { store, config, errands, warn } = this.#parts;
    const { neighbour } = this;
    const message = store.messages.byKey(key);
    if (message?.standing !== Standing.Live) return undefined;
    if (isCarried && !errands.shouldCarry(message, neighbour)) return undefined;
    if (message.isCancellation && !neighbour.hasDelivery) {
      warn(`${quote(neighbour.id)} runs a release that cannot be told of cancellations`);
      return undefined;
    }
    const first = message.dataId && store.chunks.firstBeyond(key);
    const length = first ? store.chunks.lengthOf(key, first) : 0;
    const isReplicating = config.replication === 'data';
    // With data replication the application is told only once the data is there.
    const isEarly =
      isReplicating &&
      length > MAX_INLINE_BYTES &&
      neighbour.hasDelivery &&
      !store.inventory.hasWhole(neighbour, key);
    const own = [...this.peerQueues].find(({ peer }) => peer.id === neighbour.id)?.queue.get(slot);
    // A neighbour with `Feature.Delivery` knows best whether its application has the earlier version.
    const isMatch = own?.key === key && !isEarly && !(own.isCorrection && neighbour.hasDelivery);
    const holding = store.inventory.of(neighbour, key);
    if (holding >= (isMatch ? Holding.Matched : Holding.Relayed)) return undefined;

    const isNew = holding === Holding.None;
    // An update takes its data along, to be fresh. From every relay too, it would cost a mesh dearly.
    const isFresh =
      message.isUpdate && length <= (message.supplier === null ? MAX_INLINE_BYTES : TRIFLING_BYTES);
    const owedTo = errands.owedVia(message, neighbour);
    return {
      message,
      purpose: isMatch ? Purpose.Match : Purpose.Relay,
      withMetadata: isNew,
      chunk: isNew && first && (isReplicating ? !isEarly : isFresh) ? first : undefined,
      owedTo: owedTo.length > 0 ? owedTo : undefined,
    };
  }

  #send(job: Job, content: Content): Flight {
    const { message, purpose, owedTo } = content;
    const names = purpose === Purpose.Reply ? [] : namesAskedBy(message, owedTo);
    if (names.length > 0) this.#parts.receipts.noteAsked(this.neighbour, message.key, names);
    return this.inFlight.send(job, content, this.#priorityOf(job));
  }

  #priorityOf(job: Job): number {
    return priorityOf(job, this.#parts.config.enforceTiming);
  }
}
