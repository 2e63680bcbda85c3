import { formatMetrics, type Metric } from '../../mocket/diagnostics/prometheus.js';
import type { LinkStatus, NodeStatus, PeerStatus } from '../node/status.js';

const OF_THE_NODE: Metric<NodeStatus>[] = [
  ['store_messages', 'Messages in the store.', ({ store }) => store.messages],
  ['store_bytes', 'The size of the store.', ({ store }) => store.bytes],
  [
    'store_limit_bytes',
    'The size beyond which messages are evicted.',
    ({ store }) => store.maxBytes,
  ],
  ['links', 'Neighbours.', ({ links }) => links.length],
  ['peers', 'Nodes that are known, near or far.', ({ peers }) => peers.length],
];

const OF_PEERS: Metric<PeerStatus>[] = [
  ['queued_messages', 'Matches that wait to be sent.', (peer) => peer.queued],
  ['reachable', '1 if there is a route to it.', (peer) => Number(peer.relays !== null)],
];

const OF_LINKS: Metric<LinkStatus>[] = [
  ['sent_bytes_total', 'Bytes of frames handed to the link.', (link) => link.sentBytes],
  ['received_bytes_total', 'Bytes of frames received.', (link) => link.receivedBytes],
  ['in_flight_bytes', 'Bytes sent and not acknowledged.', (link) => link.inFlight.bytes],
  ['waiting_requests', 'Requests and answers that wait their turn.', (link) => link.requests],
  [
    'round_trip_seconds',
    'The smoothed round trip.',
    ({ roundTrip }) => roundTrip && roundTrip / 1000,
  ],
  ['bandwidth_bytes_per_second', 'The estimated bandwidth.', (link) => link.bandwidth],
  ['loss_ratio', 'The share of recent datagrams that were lost.', (link) => link.lossRate],
];

/** A node's status as text for Prometheus. */
export function metricsOf(status: NodeStatus): string {
  const { nodeId: node, peers, links } = status;
  return [
    formatMetrics('dspro', OF_THE_NODE, [[{ node }, status]]),
    formatMetrics(
      'dspro_peer',
      OF_PEERS,
      peers.map((peer) => [{ node, peer: peer.nodeId }, peer]),
    ),
    formatMetrics(
      'dspro_link',
      OF_LINKS,
      links.map((link) => [{ node, peer: link.nodeId, adaptor: link.adaptor }, link]),
    ),
  ].join('');
}
