import { type Message, Standing } from '../message.js';
import type { Neighbour } from '../network/neighbour.js';
import type { Core } from '../node/core.js';
import { type Body, Purpose } from '../protocol/messages.js';
import { Alarm } from '../runtime/clock.js';
import type { Steps } from '../runtime/work.js';
import { Holding } from '../store/holdings.js';
import { type Cargo, type Flight, Flights } from './flights.js';
import { type Job, type Order, orderOf, priorityOf, Queue, slotOf, type Urgency } from './queue.js';

/** A neighbour that could not store something is left alone for this long. */
const REFUSAL_PAUSE = 5000;
const MOST_REQUESTS = 100_000;
/** A search can have many answers, which must not hold up what is needed at once. */
const ANSWER: Urgency = { total: 9, timeRank: 9, distance: 0 };
const IDLE: Urgency = { total: 0, timeRank: 0, distance: 0 };

/** Something that a neighbour has asked for: a chunk of data, or the answer to a search. */
export interface Request extends Job {
  /** Send a chunk that is not one of these. */
  readonly held?: readonly number[];
  readonly withMetadata: boolean;
  readonly queryId?: string;
  /** Data that nobody is waiting for yet goes by the rank of its metadata. */
  readonly isPrefetch: boolean;
}

/** What a feeder needs to know of the peers that its neighbour leads to. */
export interface Demand {
  readonly peer: { readonly id: string };
  readonly queue: Queue;
  /** Undefined unless the message matches. */
  urgencyOf(message: Message): Urgency | undefined;
  /** The neighbour has stored a message that was sent unasked. */
  confirm(message: Message): void;
  /** Match again, to find what was refused. */
  refresh(): void;
}

/** Hands one neighbour the most urgent of all that waits for it, as fast as the link takes it. */
export class Feeder {
  readonly neighbour: Neighbour;
  readonly demands = new Set<Demand>();
  readonly requests: Queue<Request>;
  readonly flights: Flights;
  readonly wake: () => void;
  readonly #core: Core;
  readonly #order: Order;
  readonly #retry: Alarm;
  readonly #refused: Flight[] = [];
  #answerCount = 0;

  constructor(core: Core, neighbour: Neighbour) {
    this.#core = core;
    this.neighbour = neighbour;
    this.#order = orderOf(core.config.scheduler.enforceTiming);
    this.requests = new Queue(this.#order);
    this.flights = new Flights(neighbour, core.store.catalogue, core.clock);
    this.wake = core.work.repeatable(() => this.#pump());
    this.#retry = new Alarm(core.clock, () => this.#retryRefused());
  }

  /** The greatest that the message has for any peer this way. */
  urgencyOf(message: Message): Urgency {
    const urgencies = [...this.demands].map((demand) => demand.urgencyOf(message) ?? IDLE);
    return urgencies.sort(this.#order)[0] ?? IDLE;
  }

  /** Queues the first chunk held that the neighbour lacks. */
  requestData(message: Message, terms: Omit<Request, 'slot' | 'key' | 'age'>): void {
    const { key } = message;
    const slot = `:data:${key}`;
    const isComing = [slot, slotOf(message)].some((each) => {
      const flight = this.flights.in(each);
      return flight?.message.key === key && flight.chunk && !terms.held?.includes(flight.chunk);
    });
    const isOutranked = terms.isPrefetch && this.requests.get(slot)?.isPrefetch === false;
    if (!isComing && !isOutranked) this.#request({ ...terms, slot, key, age: key });
  }

  requestAnswer({ key }: Message, queryId: string): void {
    const slot = `:answer:${key}:${queryId}`;
    this.#request({
      ...ANSWER,
      slot,
      key,
      age: this.#answerCount++,
      withMetadata: true,
      queryId,
      isPrefetch: false,
    });
  }

  /**
   * Puts a new version in the place of an older one in flight. That happens once in a row at most,
   * or an object that changes faster than it can be sent would never arrive.
   */
  expedite(job: Job, demand: Demand): void {
    const flight = this.flights.in(job.slot);
    const cargo = flight && !flight.isReplacement && this.#pushFor(job, demand);
    if (cargo && flight.message.key !== job.key && this.flights.recall(flight)) {
      demand.queue.delete(job.slot);
      this.flights.launch(job, { ...cargo, isReplacement: true }, this.#priorityOf(job));
    }
    this.wake();
  }

  async acknowledge({ stored, refused }: Body<'ack'>): Promise<void> {
    const { store } = this.#core;
    for (const flight of this.flights.land(refused)) this.#refused.push(flight);
    if (this.#refused.length > 0) this.#retry.after(REFUSAL_PAUSE);

    const landed = this.flights.land(stored);
    const recorded = store.write(() => {
      for (const { message, purpose } of landed) {
        const state = purpose === Purpose.Match ? Holding.Matched : Holding.Relayed;
        store.holdings.record(this.neighbour, message.key, state);
        store.shelf.markServed(message.key);
      }
    });
    await recorded.catch(this.#core.report);
    for (const flight of landed) {
      if (flight.purpose !== Purpose.Reply) {
        for (const demand of this.demands) demand.confirm(flight.message);
      }
      this.#release(flight);
    }
  }

  close(): void {
    this.#retry.stop();
  }

  #request(request: Request): void {
    if (this.requests.size < MOST_REQUESTS) this.requests.set(request);
    this.wake();
  }

  #release(flight: Flight): void {
    this.flights.remove(flight);
    this.requests.resume(flight.job.slot);
    for (const { queue } of this.demands) queue.resume(flight.job.slot);
    this.wake();
  }

  /** Until now the refused have kept their room in the window, which is what slows the rest. */
  #retryRefused(): void {
    for (const flight of this.#refused.splice(0)) {
      const { job, purpose } = flight;
      if (purpose === Purpose.Reply && !this.requests.get(job.slot)) this.#request(job as Request);
      this.#release(flight);
    }
    for (const demand of this.demands) demand.refresh();
  }

  *#pump(): Steps {
    while (this.neighbour.isConnected) {
      const demand = this.#mostUrgent();
      const queue = demand?.queue ?? this.requests;
      const job = queue.peek();
      if (!job || !this.flights.window.admits(this.#priorityOf(job))) return;

      if (this.flights.in(job.slot)) {
        queue.deferFirst();
      } else {
        const cargo = demand ? this.#pushFor(job, demand) : this.#replyTo(job as Request);
        queue.delete(job.slot);
        if (cargo) this.flights.launch(job, cargo, this.#priorityOf(job));
      }
      yield;
    }
  }

  /** Undefined if a request goes first, or nothing waits. */
  #mostUrgent(): Demand | undefined {
    let first: Job | undefined = this.requests.peek();
    let owner: Demand | undefined;
    for (const demand of this.demands) {
      const job = demand.queue.peek();
      if (job && (!first || this.#order(job, first) < 0)) [first, owner] = [job, demand];
    }
    return owner;
  }

  #pushFor({ key, slot }: Job, demand: Demand): Cargo | undefined {
    const { store, config } = this.#core;
    const message = store.catalogue.byKey(key);
    if (message?.standing !== Standing.Live) return undefined;
    const own = [...this.demands].find(({ peer }) => peer.id === this.neighbour.id);
    const isMatch = own === demand || own?.queue.get(slot)?.key === key;
    const holding = store.holdings.of(this.neighbour, key);
    if (holding >= (isMatch ? Holding.Matched : Holding.Relayed)) return undefined;

    const isNew = holding === Holding.None;
    // An update takes its data along: a request for it could come after the next has replaced it.
    const withData = isNew && (config.scheduler.replication === 'data' || message.isUpdate);
    const chunk = withData ? store.catalogue.chunkNumberBeyond(key, []) : undefined;
    return {
      message,
      purpose: isMatch ? Purpose.Match : Purpose.Relay,
      withMetadata: isNew,
      chunk,
    };
  }

  #replyTo({ key, held, withMetadata, queryId }: Request): Cargo | undefined {
    const { catalogue } = this.#core.store;
    const message = catalogue.byKey(key);
    const chunk = held && catalogue.chunkNumberBeyond(key, held);
    return message && { message, purpose: Purpose.Reply, withMetadata, chunk, queryId };
  }

  #priorityOf(job: Job): number {
    return priorityOf(job, this.#core.config.scheduler.enforceTiming);
  }
}
