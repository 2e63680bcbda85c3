// Joins the parts of a node. No part listens to another by itself: it is all here.

import type { EventEmitter } from 'node:events';
import type { Adaptor } from '../adaptors/adaptor.js';
import { configuredAdaptors } from '../adaptors/configured.js';
import { identityOf } from '../adaptors/security.js';
import { Hub } from '../backbone/hub.js';
import type { Config } from '../config/types.js';
import type { Message } from '../message.js';
import { systemClock } from '../runtime/clock.js';
import { Store } from '../store/store.js';
import { announcePeer, type DSProEvents, infoOf } from './events.js';
import { makeParts, type Parts } from './parts.js';
import type { StartOptions } from './start-options.js';

export type Assembly = Parts & { close(): Promise<void> };

export async function assemble(
  config: Config,
  options: StartOptions,
  events: EventEmitter<DSProEvents>,
): Promise<Assembly> {
  const { adaptors: extra = [], clock = systemClock, random = Math.random } = options;
  const store = await Store.open(config.storage, clock, random);
  let close = async (): Promise<void> => store.close();
  try {
    const { nodeId, credentials } = await identityOf(config, options, store.origin.nodeId);
    const warnings: string[] = [];
    const adaptors = [
      ...(await configuredAdaptors(config, credentials, (text) => warnings.push(text))),
      ...extra,
    ];
    const parts = makeParts({ nodeId, config, store, adaptors, clock, random, events });
    close = () => closeAll(parts);
    serveFrames(parts);
    followNetwork(parts);
    followMessages(parts);
    await parts.transports.start();
    joinBackbone(parts, adaptors);
    for (const warning of warnings) parts.warn(warning);
    return { ...parts, close };
  } catch (error) {
    await close();
    throw error;
  }
}

function serveFrames(parts: Parts): void {
  const { neighbours, routes, peers, followers, searches } = parts;
  const { receiver, scheduler, fetcher, receipts, claims } = parts;
  neighbours.serve({
    routes: (body, from) => routes.onRoutes(body, from),
    topology: (body, from) => routes.onTopology(body, from),
    follow: (body, from) => followers.onFollow(body, from),
    unfollow: (body, from) => followers.onUnfollow(body, from),
    context: (body, from) => peers.onContext(body, from),
    position: (body, from) => peers.onPosition(body, from),
    item: (body, from) => receiver.onItem(body, from),
    ack: (body, from) => void scheduler.senderFor(from)?.onAck(body),
    want: (body, from) => fetcher.onWant(body, from),
    search: (body, from) => searches.onSearch(body, from),
    reply: (body) => searches.onReply(body),
    inquiry: (body, from) => receipts.onInquiry(body, from),
    receipt: (body, from) => receipts.onReceipt(body, from),
    claim: (body) => claims.onClaim(body),
  });
}

/** The application comes last each time, so that it hears of a change only once every part has. */
function followNetwork(parts: Parts): void {
  const { context, neighbours, routes, peers, followers, keeper, watchdog, emit } = parts;
  const { scheduler, receipts, claims, fetcher, prefetcher, searches, reader } = parts;

  neighbours.on('up', (neighbour) => {
    // The scheduler comes before the routes and the peers, which may use the link at once.
    for (const part of [
      scheduler,
      receipts,
      claims,
      fetcher,
      followers,
      routes,
      peers,
      searches,
      reader,
      watchdog,
    ]) {
      part.onUp(neighbour);
    }
    prefetcher.onLinksChange();
    const { adaptor, link } = neighbour.connection;
    emit('newPeer', { nodeId: neighbour.id, adaptor, address: link.address });
  });
  neighbours.on('down', (neighbour, reason) => {
    for (const part of [routes, scheduler, receipts, claims, fetcher, followers])
      part.onDown(neighbour);
    prefetcher.onLinksChange();
    emit('deadPeer', { nodeId: neighbour.id, reason });
  });

  routes.on('change', (nodeId) => {
    for (const part of [peers, scheduler, claims, prefetcher]) part.onRouteChange(nodeId);
    keeper?.onPeerChange(nodeId);
  });
  routes.on('topology', (nodeIds) => scheduler.onTopologyChange(nodeIds));

  for (const peer of peers) scheduler.onPeerChange(peer);
  peers.on('change', (peer, names) => {
    scheduler.onPeerChange(peer, names);
    followers.announce(peer.id);
    keeper?.onPeerChange(peer.id, names);
    if (names.includes('progress')) watchdog.onPosition(peer.context);
    if (names.length !== 1) claims.onPeerChange(peer);
    announcePeer(emit, peer.context, names);
  });
  peers.on('reset', (peer) => claims.onPeerReset(peer));
  peers.on('forgotten', (peer) => {
    scheduler.onPeerForgotten(peer);
    keeper?.onPeerChange(peer.id);
  });

  context.on('change', (names, isUrgent) => {
    followers.onOwnChange(names, isUrgent);
    keeper?.onOwnChange(names);
    if (names.includes('progress')) watchdog.onPosition(context);
  });
  context.on('register', () => keeper?.onOwnChange(['paths']));
}

function followMessages(parts: Parts): void {
  const { store, receipts, losses, versions, warn, report } = parts;
  const { scheduler, fetcher, prefetcher, reader, backbone } = parts;
  receipts.on('owed', (message) => scheduler.offer(message));
  receipts.on('copy', (message, copy) => {
    scheduler.onCopy(message, copy);
    prefetcher.onCopy(message, copy);
    backbone.hub?.onCopy(message, copy);
  });
  fetcher.on('chunk', (message, number) => {
    prefetcher.onChunk(message);
    reader.onChunk(message, number);
  });
  fetcher.on('lacking', (message, held) => backbone.hub?.onLacking(message, held));
  store.on('lost', (loss) => {
    losses.onLoss(loss);
    if (loss.cause === 'expired' && loss.owedTo.length > 0)
      store.write(() => versions.onExpired(loss)).catch(report);
  });
  store.on('failure', report);
  store.on('clockStep', (step) => {
    for (const part of [parts.neighbours, parts.peers, parts.followers]) part.onClockStep(step);
  });
  store.on('renamed', (id, newId) => {
    warn(
      `the publisher of ${id} has used that id again, so the earlier message is now ${newId}; upgrade that node`,
    );
  });
}

function joinBackbone(parts: Parts, adaptors: readonly Adaptor[]): void {
  const { nodeId, store, routes, admission, receipts, fetcher } = parts;
  const { onStored, emit, clock, warn, report } = parts;
  const [backbone, another] = adaptors.flatMap((adaptor) => adaptor.backbone ?? []);
  if (another) throw new RangeError('options.adaptors: a node can join only one backbone');
  if (!backbone) return;
  const onDelivered = (message: Message): void =>
    emit('metadata', { ...infoOf(message), queryId: undefined });
  parts.custody.isOnBackbone = true;
  parts.backbone.hub = new Hub({
    nodeId,
    store,
    routes,
    admission,
    receipts,
    fetcher,
    onStored,
    onDelivered,
    clock,
    warn,
    report,
  });
  backbone.join(parts.backbone.hub);
}

async function closeAll(parts: Parts): Promise<void> {
  const { store, work, transports } = parts;
  // The network comes last, since the others save what they know of it.
  for (const part of [parts.reader, parts.followers, parts.prefetcher]) part.close();
  for (const part of [parts.scheduler, parts.receipts, parts.claims]) part.close();
  for (const part of [parts.losses, parts.keeper, parts.backbone.hub]) part?.close();
  for (const part of [parts.neighbours, parts.routes, parts.peers]) part.close();
  const stranded = parts.config.storage.persistent ? 0 : store.recipients.countStranded();
  if (stranded > 0) {
    parts.warn(
      `addressed messages that no other node has are lost with this store, which is in memory: ${stranded}`,
    );
  }
  work.stop();
  store.close();
  await transports.close();
}
