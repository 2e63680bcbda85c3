import { type Message, Standing } from '../message.js';
import type { Neighbour } from '../network/neighbour.js';
import type { Core } from '../node/core.js';
import { type Body, Purpose } from '../protocol/messages.js';
import type { Steps } from '../runtime/work.js';
import { Holding } from '../store/holdings.js';
import { type Cargo, type Flight, Flights } from './flights.js';
import { type Job, type Order, orderOf, priorityOf, Queue, slotOf, type Urgency } from './queue.js';
import { Refusals } from './refusals.js';

/** Small frames are handed over some at a time, so that they share packets. */
const JOBS_PER_STEP = 16;
const LARGE = 65_536;
const MOST_REQUESTS = 100_000;
/** Above any rank: somebody is waiting for it. */
const AWAITED: Urgency = { total: 11, timeRank: 11, distance: 0 };
/** A search can have many answers, which must not hold up what is needed at once. */
const ANSWER: Urgency = { total: 9, timeRank: 9, distance: 0 };
const IDLE: Urgency = { total: 0, timeRank: 0, distance: 0 };

/** Something that a neighbour has asked for: a chunk of data, or the answer to a search. */
export interface Request extends Job {
  /** Unless it is urgent, data goes by the rank of its metadata. */
  readonly want?: Body<'want'>;
  readonly queryId?: string;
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
  readonly #refusals: Refusals;
  #answerCount = 0;

  constructor(core: Core, neighbour: Neighbour) {
    this.#core = core;
    this.neighbour = neighbour;
    this.#order = orderOf(core.config.scheduler.enforceTiming);
    this.requests = new Queue(this.#order);
    this.flights = new Flights(neighbour, core.store.catalogue, core.clock);
    this.wake = core.work.repeatable(() => this.#pump());
    this.#refusals = new Refusals(this.flights, core.clock, (flights) => this.#retry(flights));
  }

  /** The greatest that the message has for any peer this way. */
  urgencyOf(message: Message): Urgency {
    const urgencies = [...this.demands].map((demand) => demand.urgencyOf(message) ?? IDLE);
    return urgencies.sort(this.#order)[0] ?? IDLE;
  }

  /** Queues the first chunk held that the neighbour lacks. */
  requestData(message: Message, want: Body<'want'>): void {
    const { key } = message;
    const slot = `:data:${key}`;
    const isComing = [slot, slotOf(message)].some((each) => {
      const cargo = this.flights.in(each)?.cargo;
      return cargo?.message.key === key && cargo.chunk && !want.held.includes(cargo.chunk);
    });
    if (isComing || (!want.isUrgent && this.requests.get(slot)?.want?.isUrgent)) return;
    const { total, timeRank, distance } = want.isUrgent ? AWAITED : this.urgencyOf(message);
    this.#request({ total, timeRank, distance, slot, key, age: key, want });
  }

  requestAnswer({ key }: Message, queryId: string): void {
    const slot = `:answer:${key}:${queryId}`;
    this.#request({ ...ANSWER, slot, key, age: this.#answerCount++, queryId });
  }

  /**
   * Puts a new version in the place of an older one in flight. That happens once in a row at most,
   * or an object that changes faster than it can be sent would never arrive.
   */
  expedite(job: Job, demand: Demand): void {
    const flight = this.flights.in(job.slot);
    const cargo = flight && !flight.cargo.isReplacement && this.#pushFor(job, demand);
    if (cargo && flight.job.key !== job.key && this.flights.recall(flight)) {
      demand.queue.delete(job.slot);
      this.flights.launch(job, { ...cargo, isReplacement: true }, this.#priorityOf(job));
    }
    this.wake();
  }

  async acknowledge({ stored, refused }: Body<'ack'>): Promise<void> {
    const { store } = this.#core;
    const landed = this.flights.land(stored);
    this.#refusals.note(landed, this.flights.land(refused));
    if (refused.length > 0) this.wake();

    const recorded = store.write(() => {
      for (const flight of landed) {
        const { message, purpose, withMetadata, chunk } = flight.cargo;
        if (chunk || !message.dataId) store.shelf.markServed(message.key);
        // A chunk alone tells nothing new of who has the message.
        if (purpose === Purpose.Reply && !withMetadata) continue;
        store.holdings.record(this.neighbour, message.key, stateAfter(flight));
      }
    });
    await recorded.catch(this.#core.report);
    for (const flight of landed) {
      if (flight.cargo.purpose !== Purpose.Reply) {
        for (const demand of this.demands) demand.confirm(flight.cargo.message);
        this.#core.news.emit('passed', this.neighbour, flight.cargo.message, stateAfter(flight));
      }
      this.#release(flight);
    }
  }

  close(): void {
    this.#refusals.close();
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

  #retry(refused: readonly Flight[]): void {
    for (const flight of refused) {
      const { job, cargo } = flight;
      const isOwed = cargo.purpose === Purpose.Reply && !this.requests.get(job.slot);
      if (isOwed) this.#request(job);
      this.#release(flight);
    }
    for (const demand of this.demands) demand.refresh();
  }

  *#pump(): Steps {
    for (let count = 1; this.neighbour.isConnected; count++) {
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
      if (count % JOBS_PER_STEP === 0 || (this.flights.in(job.slot)?.bytes ?? 0) > LARGE) yield;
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

  #replyTo({ key, want, queryId }: Request): Cargo | undefined {
    const { catalogue } = this.#core.store;
    const message = catalogue.byKey(key);
    const chunk = want && catalogue.chunkNumberBeyond(key, want.held);
    const withMetadata = want?.needsMetadata ?? true;
    return message && { message, purpose: Purpose.Reply, withMetadata, chunk, queryId };
  }

  #priorityOf(job: Job): number {
    return priorityOf(job, this.#core.config.scheduler.enforceTiming);
  }
}

function stateAfter({ cargo }: Flight): (typeof Holding)['Relayed' | 'Matched'] {
  return cargo.purpose === Purpose.Match ? Holding.Matched : Holding.Relayed;
}
