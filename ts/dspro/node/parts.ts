// Makes the parts of a node, and gives each what it needs.

import type { EventEmitter } from 'node:events';
import { isolate, messageOf } from '../../mocket/errors.js';
import type { Adaptor } from '../adaptors/adaptor.js';
import type { Hub } from '../backbone/hub.js';
import type { Config } from '../config/types.js';
import { NodeContext } from '../context/node-context.js';
import { Admission } from '../delivery/admission.js';
import { Claims } from '../delivery/claims.js';
import { Custody } from '../delivery/custody.js';
import { Losses } from '../delivery/losses.js';
import { Receipts } from '../delivery/receipts.js';
import { Versions } from '../delivery/versions.js';
import type { Message } from '../message.js';
import { Followers } from '../network/followers.js';
import { Neighbours } from '../network/neighbours.js';
import { Peers } from '../network/peers.js';
import { Routes } from '../network/routes.js';
import { Feature, PROTOCOL_VERSION } from '../protocol/messages.js';
import type { Clock } from '../runtime/clock.js';
import { type Report, throttledWarnings } from '../runtime/warnings.js';
import { Work } from '../runtime/work.js';
import type { MatchLog } from '../schedule/matcher.js';
import { Scheduler } from '../schedule/scheduler.js';
import type { Store } from '../store/store.js';
import { ContextKeeper } from './context-keeper.js';
import { Disseminator } from './disseminator.js';
import { type DSProEvents, type Emit, withdrawalOf } from './events.js';
import { Fetcher } from './fetcher.js';
import { Inspector } from './inspector.js';
import { ItemReceiver } from './item-receiver.js';
import { Prefetcher } from './prefetcher.js';
import { Publisher } from './publisher.js';
import { Reader } from './reader.js';
import { Searches } from './searches.js';
import { Transports } from './transports.js';
import { Watchdog } from './watchdog.js';

/** What a node is made from. */
interface Materials {
  readonly nodeId: string;
  readonly config: Config;
  readonly store: Store;
  readonly adaptors: readonly Adaptor[];
  readonly clock: Clock;
  readonly random: () => number;
  readonly events: EventEmitter<DSProEvents>;
}

export type Parts = ReturnType<typeof makeParts>;

export function makeParts({ nodeId, config, store, adaptors, clock, random, events }: Materials) {
  const { epoch, startTime } = store.origin;
  const { sessionKey = '', contextForwarding: isForwarding } = config;

  // A listener that throws is uncaught as usual, but the node's work goes on.
  const emit: Emit = (name, ...values) =>
    isolate(() => (events as EventEmitter).emit(name, ...values));
  const warn = throttledWarnings(clock, (text) => {
    if (events.listenerCount('warning') > 0) emit('warning', text);
    else process.emitWarning(text, { type: 'DSProWarning' });
  });
  const report: Report = (error) => {
    if (!store.isClosed) warn(messageOf(error));
  };
  const log: MatchLog = {
    isOn: () => config.instrument && events.listenerCount('match') > 0,
    add: ({ id: peer, context: theirs }, { id }, result) => {
      if (log.isOn())
        emit('match', { ...result, id, peer, weights: theirs.parts.preferences.weights });
    },
  };
  const work = new Work(clock, report);

  const context = new NodeContext(nodeId, config, { startTime });
  const hello = {
    version: PROTOCOL_VERSION,
    nodeId,
    sessionKey,
    epoch,
    startTime,
    features: Feature.Delivery,
  } as const;
  const neighbours = new Neighbours(hello, config.credentials.allow, clock, warn);
  const routes = new Routes(nodeId, config, clock, work);
  const peers = new Peers(routes, clock);
  const followers = new Followers({ context, epoch, config, peers, routes, clock, work, warn });
  const keeper = config.storage.persistent
    ? new ContextKeeper({ context, store, peers, clock, warn, report })
    : undefined;
  keeper?.restore();
  const watchdog = new Watchdog(neighbours, clock, warn);

  const receipts = new Receipts({ context, store, peers, clock, work, report });
  const claims = new Claims({
    nodeId,
    isForwarding,
    store,
    receipts,
    peers,
    routes,
    clock,
    report,
  });
  const custody = new Custody({ context, config, store, peers, routes, clock });
  const scheduler = new Scheduler({
    nodeId,
    config,
    store,
    neighbours,
    custody,
    receipts,
    log,
    clock,
    work,
    warn,
    report,
  });
  const prefetcher = new Prefetcher({
    nodeId,
    store,
    neighbours,
    routes,
    receipts,
    clock,
    work,
    warn,
  });
  const fetcher = new Fetcher({
    isForwarding,
    store,
    neighbours,
    routes,
    scheduler,
    prefetcher,
    emit,
    clock,
  });
  const searches = new Searches({
    nodeId,
    isForwarding,
    store,
    neighbours,
    scheduler,
    emit,
    clock,
    work,
  });

  /** A node has one if an adaptor joins it to other hubs. */
  const backbone: { hub?: Hub } = {};
  const onStored = (message: Message): void => {
    backbone.hub?.onStored();
    watchdog.onStored(message);
    scheduler.offer(message);
  };
  const versions = new Versions({ nodeId, store, onStored, clock, warn });
  const admission = new Admission({
    context,
    store,
    receipts,
    onOwnSuperseded: (own, by) => versions.onOwnSuperseded(own, by),
    onWithdrawn: (message) => emit('withdrawn', withdrawalOf(message)),
  });

  return {
    ...{ nodeId, config, context, store, clock, work, emit, warn, report, onStored },
    ...{ neighbours, routes, peers, followers, keeper, watchdog, backbone },
    ...{ receipts, claims, custody, versions, admission, scheduler, prefetcher, fetcher, searches },
    losses: new Losses(clock, warn),
    receiver: new ItemReceiver({
      nodeId,
      store,
      admission,
      receipts,
      claims,
      fetcher,
      prefetcher,
      searches,
      onStored,
      emit,
      clock,
      report,
    }),
    publisher: new Publisher({
      nodeId,
      config,
      store,
      peers,
      versions,
      receipts,
      fetcher,
      onStored,
      emit,
      clock,
      warn,
    }),
    reader: new Reader({ context, config, store, fetcher, emit, clock }),
    disseminator: new Disseminator(nodeId, store, adaptors),
    inspector: new Inspector({ context, config, store, neighbours, peers, routes, scheduler }),
    transports: new Transports(
      { nodeId, config, origin: store.origin, neighbours, emit, clock, random, warn },
      adaptors,
    ),
  };
}
