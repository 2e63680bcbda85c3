import { failure } from '../../mocket/errors.js';
import { type Comparison, compares } from '../comparison.js';
import { groupOf, type Message, Standing } from '../message.js';
import type { Neighbour } from '../network/neighbour.js';
import type { Neighbours } from '../network/neighbours.js';
import { type Body, MAX_HOPS, MAX_SEARCH_LIFETIME } from '../protocol/messages.js';
import type { Clock } from '../runtime/clock.js';
import { Recent } from '../runtime/recent.js';
import type { Steps, Work } from '../runtime/work.js';
import type { Scheduler } from '../schedule/scheduler.js';
import type { MessageReader } from '../store/message-reader.js';
import type { Store } from '../store/store.js';
import { type Emit, infoOf } from './events.js';

const REMEMBERED_SEARCHES = 1024;
/** Each may read the whole store, so only these many wait, and they run one at a time. */
const MAX_WAITING_SCANS = 256;

type Query = Body<'search'>;

interface Open {
  readonly query: Query;
  /** Where answers go; undefined for this node's own search. */
  readonly askerId: string | undefined;
  readonly endsAt: number;
  readonly answered: Set<string>;
  /** Whether it stops being offered to new neighbours at its first answer. */
  readonly endsWhenAnswered: boolean;
}

interface Parts {
  readonly nodeId: string;
  readonly isForwarding: boolean;
  readonly store: Store;
  readonly neighbours: Neighbours;
  readonly scheduler: Scheduler;
  readonly emit: Emit;
  readonly clock: Clock;
  readonly work: Work;
}

/** The newest messages that meet all the conditions. They are compared here, never as SQL. */
export function* findMessages(
  messages: MessageReader,
  conditions: readonly Comparison[],
  accepts: (message: Message) => boolean,
  limit = Number.POSITIVE_INFINITY,
): Steps<Message[]> {
  const found: Message[] = [];
  for (const page of messages.pages()) {
    for (const message of page) {
      if (accepts(message) && conditions.every((each) => compares(each, message.metadata))) {
        if (found.push(message) === limit) return found;
      }
      if (message.json.length > 4096) yield;
    }
    yield;
  }
  return found;
}

/** Floods each search once, and brings the answers back the way that it came. */
export class Searches {
  readonly #parts: Parts;
  readonly #own = new Recent<string, Open>(REMEMBERED_SEARCHES);
  readonly #others = new Recent<string, Open>(REMEMBERED_SEARCHES);
  readonly #scans: Open[] = [];
  readonly #scan: () => void;
  #count = 0;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#scan = parts.work.repeatable(() => this.#runScans());
  }

  onUp(neighbour: Neighbour): void {
    for (const open of this.#own.values()) this.#send(open, [neighbour]);
  }

  start(terms: Omit<Query, 'queryId' | 'querier' | 'hopsLeft'>): string {
    const { nodeId: querier, store } = this.#parts;
    const { epoch, startTime } = store.origin;
    const queryId = `${querier.slice(0, 200)}:${epoch + startTime}:${this.#count++}`;
    const lifetime = terms.lifetime || MAX_SEARCH_LIFETIME;
    const query = { ...terms, queryId, querier, lifetime, hopsLeft: MAX_HOPS };
    this.#open(this.#own, query, undefined, terms.lifetime === 0);
    return queryId;
  }

  isOwn(queryId: string): boolean {
    return this.#own.has(queryId);
  }

  /** Throws unless the search is still open. */
  expectOpen(queryId: string): void {
    if (!this.#find(queryId)) throw failure('notFound', `no search ${queryId} is open`);
  }

  answer(queryId: string, message: Message): void {
    const open = this.#find(queryId);
    if (!open || open.answered.has(message.id)) return;
    open.answered.add(message.id);
    if (open.askerId === undefined) {
      this.#parts.emit('searchResult', { ...infoOf(message), queryId });
    } else {
      const asker = this.#parts.neighbours.get(open.askerId);
      if (asker) this.#parts.scheduler.senderFor(asker)?.requestAnswer(message, queryId);
    }
  }

  reply(queryId: string, data: Uint8Array<ArrayBuffer>): void {
    this.onReply({ queryId, responder: this.#parts.nodeId, hopsLeft: MAX_HOPS, data });
  }

  onSearch(query: Query, from: Neighbour): void {
    const isKnown = query.querier === this.#parts.nodeId || this.#own.has(query.queryId);
    const earlier = this.#others.get(query.queryId);
    // A querier that asks again has lost its link, and with it any answers under way.
    const isRepeat = earlier?.askerId === from.id && query.querier === from.id;
    if (!isKnown && (!earlier || isRepeat)) this.#open(this.#others, query, from, false);
  }

  #open(
    table: Map<string, Open>,
    query: Query,
    asker: Neighbour | undefined,
    endsWhenAnswered: boolean,
  ): void {
    const { neighbours, clock, isForwarding } = this.#parts;
    const endsAt = clock.now() + query.lifetime;
    const open = {
      query,
      askerId: asker?.id,
      endsAt,
      answered: new Set<string>(),
      endsWhenAnswered,
    };
    table.set(query.queryId, open);
    if (!asker || isForwarding) this.#send(open, neighbours.beyond(asker));
    if (query.conditions && (!asker || this.#scans.length < MAX_WAITING_SCANS)) {
      this.#scans.push(open);
      this.#scan();
    }
    // Later, so that the caller of `search` has the id before anything mentions it.
    clock.soon(() => this.#announce(query));
  }

  #announce({ queryId, querier, group, conditions, type, query }: Query): void {
    if (this.#parts.store.isClosed) return;
    this.#parts.emit('search', {
      queryId,
      querier,
      group: group ?? undefined,
      conditions: conditions ?? undefined,
      type: type ?? undefined,
      query: query ? Buffer.from(query) : undefined,
    });
  }

  #send({ query, endsAt, answered, endsWhenAnswered }: Open, to: readonly Neighbour[]): void {
    const lifetime = Math.min(Math.floor(endsAt - this.#parts.clock.now()), query.lifetime);
    if (lifetime < 1 || query.hopsLeft === 0 || (endsWhenAnswered && answered.size > 0)) return;
    const onward = { ...query, lifetime, hopsLeft: query.hopsLeft - 1 };
    for (const neighbour of to) neighbour.send('search', onward);
  }

  onReply(reply: Body<'reply'>): void {
    const { queryId, responder, hopsLeft, data } = reply;
    const open = this.#find(queryId);
    if (!open) return;
    if (open.askerId === undefined) {
      open.answered.add(responder);
      this.#parts.emit('searchReply', { queryId, responder, data: Buffer.from(data) });
    } else if (hopsLeft > 0) {
      this.#parts.neighbours.get(open.askerId)?.send('reply', { ...reply, hopsLeft: hopsLeft - 1 });
    }
  }

  #find(queryId: string): Open | undefined {
    const open = this.#own.get(queryId) ?? this.#others.get(queryId);
    return open && open.endsAt > this.#parts.clock.now() ? open : undefined;
  }

  *#runScans(): Steps {
    for (let open = this.#scans.shift(); open; open = this.#scans.shift()) {
      const { queryId, conditions, group, limit } = open.query;
      if (!conditions || !this.#find(queryId)) continue;
      const accepts = ({ id, standing }: Message): boolean =>
        standing === Standing.Live && (group === null || groupOf(id) === group);
      const found = yield* findMessages(this.#parts.store.messages, conditions, accepts, limit);
      for (const message of found) this.answer(queryId, message);
    }
  }
}
