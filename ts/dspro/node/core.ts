import { EventEmitter } from 'node:events';
import { printable } from '../../config/index.js';
import { isolate, messageOf } from '../../mocket/errors.js';
import type { Config } from '../config/types.js';
import { NodeContext } from '../context/node-context.js';
import type { Message } from '../message.js';
import { Neighbours } from '../network/neighbours.js';
import { type Peer, Peers } from '../network/peers.js';
import { Routes } from '../network/routes.js';
import { PROTOCOL_VERSION } from '../protocol/messages.js';
import type { RankResult } from '../rank/result.js';
import type { Clock } from '../runtime/clock.js';
import { Recent } from '../runtime/recent.js';
import { Work } from '../runtime/work.js';
import type { Holder, Holding } from '../store/holdings.js';
import type { Store } from '../store/store.js';
import type { DSProEvents } from './events.js';

/** A warning is not repeated sooner, and no more than `MOST_WARNINGS` are given in this time. */
const WARNING_PERIOD = 10 * 60 * 1000;
const MOST_WARNINGS = 100;

/** What happens to messages, for the parts that only some nodes have. */
interface News {
  stored: [message: Message];
  /** A neighbour has stored what this node sent it unasked. */
  passed: [to: Holder, message: Message, state: (typeof Holding)['Relayed' | 'Matched']];
  /** Somebody wants a chunk beyond these, and there is none here. */
  lacking: [message: Message, held: readonly number[]];
}

/** What every part of a node works with: its store, its view of the network, and its events. */
export class Core {
  readonly nodeId: string;
  readonly config: Config;
  readonly clock: Clock;
  readonly store: Store;
  readonly context: NodeContext;
  readonly work: Work;
  readonly neighbours: Neighbours;
  readonly routes: Routes;
  readonly peers: Peers;
  readonly news = new EventEmitter<News>();
  isClosed = false;
  readonly #events: EventEmitter<DSProEvents>;
  readonly #warnedAt = new Recent<string, number>(MOST_WARNINGS);

  constructor(
    nodeId: string,
    config: Config,
    store: Store,
    clock: Clock,
    events: EventEmitter<DSProEvents>,
  ) {
    const { epoch, startTime } = store.origin;
    const { sessionKey = '' } = config;
    const hello = { version: PROTOCOL_VERSION, nodeId, sessionKey, epoch, startTime } as const;
    this.nodeId = nodeId;
    this.config = config;
    this.clock = clock;
    this.store = store;
    this.#events = events;
    this.context = new NodeContext(nodeId, config, { startTime });
    this.work = new Work(clock, this.report);
    this.neighbours = new Neighbours(hello, config.credentials.allow, clock, this.warn);
    this.routes = new Routes(nodeId, config, this.neighbours, clock, this.work);
    this.peers = new Peers(this.neighbours, this.routes, clock);
  }

  /** A listener that throws is uncaught as usual, but the node's work goes on. */
  emit<Name extends keyof DSProEvents>(name: Name, ...values: DSProEvents[Name]): void {
    isolate(() => (this.#events as EventEmitter).emit(name, ...values));
  }

  readonly warn = (text: string): void => {
    const now = this.clock.now();
    const [oldest] = this.#warnedAt.size === MOST_WARNINGS ? this.#warnedAt.values() : [];
    const last = this.#warnedAt.get(text) ?? oldest;
    if (last !== undefined && now - last < WARNING_PERIOD) return;
    this.#warnedAt.set(text, now);
    // Not at once, so that a warning given while the node starts finds its listener.
    this.clock.soon(() => {
      const message = printable(text);
      if (this.#events.listenerCount('warning') > 0) this.emit('warning', message);
      else process.emitWarning(message, { type: 'DSProWarning' });
    });
  };

  /** For a failure that no caller is waiting on. */
  readonly report = (error: unknown): void => {
    if (!this.isClosed) this.warn(messageOf(error));
  };

  isLogging(): boolean {
    return this.config.instrument && this.#events.listenerCount('match') > 0;
  }

  log({ id: peer, context }: Peer, { id }: Message, result: RankResult): void {
    if (!this.isLogging()) return;
    this.emit('match', { ...result, id, peer, weights: context.parts.preferences.weights });
  }

  close(): void {
    this.isClosed = true;
    this.neighbours.close();
    this.routes.close();
    this.peers.close();
    this.work.stop();
    this.store.close();
  }
}
