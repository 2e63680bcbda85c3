import { checkBoolean, checkFields } from '../checks.js';
import { MocketError } from '../errors.js';
import type { Mocket } from '../mocket.js';
import type { ServerMocket } from '../server-mocket.js';
import type { Figures } from '../statistics.js';
import { addressText, observe, serialNumberOf } from './events.js';
import { formatMetrics, type Labels, type Metric, PROMETHEUS_TYPE } from './prometheus.js';

export interface MetricsOptions {
  /** Adds series for each open connection, which suits a few of them. Default false. */
  perConnection?: boolean;
}

const COUNTERS: Metric<Figures>[] = [
  ['sent_bytes_total', 'Payload given to send calls.', (f) => f.sentByteCount],
  ['sent_wire_bytes_total', 'UDP payload sent.', (f) => f.sentWireByteCount],
  ['repair_bytes_total', 'Bytes sent ahead of loss.', (f) => f.repairByteCount],
  ['received_bytes_total', 'Payload of messages received.', (f) => f.receivedByteCount],
  ['sent_packets_total', 'Datagrams sent.', (f) => f.sentPacketCount],
  ['received_packets_total', 'Valid datagrams received.', (f) => f.receivedPacketCount],
  ['lost_packets_total', 'Datagrams declared lost.', (f) => f.lostPacketCount],
  [
    'retransmitted_packets_total',
    'Datagrams that repeated data.',
    (f) => f.retransmittedPacketCount,
  ],
  ['invalid_packets_total', 'Malformed or forged datagrams.', (f) => f.invalidDiscardedPacketCount],
];

const LOADS: Metric<Figures>[] = [
  ['pending_bytes', 'Payload that waits to be sent.', (f) => f.pendingDataSize],
  ['in_flight_bytes', 'Bytes sent and not acknowledged.', (f) => f.bytesInFlight],
  ['receive_memory_bytes', 'Memory that received data holds.', (f) => f.receiveMemory],
];

/** A sum of these would mean nothing. */
const ESTIMATES: Metric<Required<Figures>>[] = [
  ['round_trip_seconds', 'The smoothed round trip.', (f) => measured(f.estimatedRTT / 1000)],
  ['min_round_trip_seconds', 'The round trip with no queue.', (f) => measured(f.minimumRTT / 1000)],
  ['pacing_bytes_per_second', 'The pacing rate.', (f) => measured(f.pacingRate)],
  ['bandwidth_bytes_per_second', 'The estimated bandwidth.', (f) => measured(f.estimatedBandwidth)],
  ['loss_ratio', 'The share of recent datagrams that were lost.', (f) => f.lossRate],
  ['congestion_window_bytes', 'The congestion window.', (f) => f.congestionWindow],
];

const OF_SERVERS: Metric<ServerMocket>[] = [
  [
    'invalid_packets_total',
    'Datagrams of no connection that were malformed or forged.',
    (server) => server.getStatistics().invalidDiscardedPacketCount,
  ],
  [
    'replayed_packets_total',
    'Replayed handshakes.',
    (server) => server.getStatistics().duplicatedDiscardedPacketCount,
  ],
];

/** This thread's connections and servers, from when it is made, as text for Prometheus. */
export class Metrics {
  static readonly contentType = PROMETHEUS_TYPE;

  readonly #perConnection: boolean;
  readonly #open = new Set<Mocket>();
  readonly #servers = new Set<ServerMocket>();
  /** What closed connections have counted, so that no total ever falls. */
  readonly #retired = new Map<Metric<Figures>, number>();
  readonly #opened = new Tally('role', 'client', 'server');
  readonly #closed = new Tally('code', 'clean');
  readonly #failed = new Tally('code');
  readonly #refused = new Tally('code');
  readonly #stop: () => void;

  constructor(options: MetricsOptions = {}) {
    this.#perConnection = checkFields('options', options, {
      perConnection: [false, checkBoolean],
    }).perConnection;
    this.#stop = observe({
      'connection:open': ({ mocket, role }) => {
        this.#open.add(mocket);
        this.#opened.count(role);
      },
      'connection:close': ({ mocket, error }) => this.#retire(mocket, error),
      'connection:connectError': ({ error }) => this.#failed.count(codeOf(error)),
      'server:listening': ({ server }) => this.#servers.add(server),
      'server:clientError': ({ error }) => this.#refused.count(codeOf(error)),
      'server:close': ({ server }) => this.#servers.delete(server),
    });
  }

  text(): string {
    const open = Array.from(this.#open, (mocket) => ({
      mocket,
      figures: mocket.getStatistics().toJSON(),
    }));
    const totals = [...COUNTERS, ...LOADS].map((metric): Metric<typeof open> => {
      const [name, help, read] = metric;
      const retired = this.#retired.get(metric) ?? 0;
      return [
        name,
        help,
        (all) => all.reduce((sum, each) => sum + (read(each.figures) ?? 0), retired),
      ];
    });
    totals.unshift(['connections', 'Open connections.', (all) => all.length]);
    const parts = [
      formatMetrics('mockets', totals, [[{}, open]]),
      this.#opened.text('connections_opened_total', 'Connections that were established.'),
      this.#closed.text('connections_closed_total', 'Connections that have ended.'),
      this.#failed.text('connect_errors_total', 'Calls of connect that failed.'),
      this.#refused.text('client_errors_total', 'Reports of clients that were turned away.'),
      formatMetrics(
        'mockets_server',
        OF_SERVERS,
        Array.from(this.#servers, (server) => [labelsOfServer(server), server]),
      ),
    ];
    if (this.#perConnection) {
      const subjects = open.map(({ mocket, figures }) => [labelsOf(mocket), figures] as const);
      parts.push(
        formatMetrics('mockets_connection', [...COUNTERS, ...LOADS, ...ESTIMATES], subjects),
      );
    }
    return parts.join('');
  }

  /** Stops counting. */
  close(): void {
    this.#stop();
    for (const mocket of this.#open) this.#keepCounts(mocket);
    this.#open.clear();
    this.#servers.clear();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #retire(mocket: Mocket, error: Error | undefined): void {
    if (!this.#open.delete(mocket)) return;
    this.#closed.count(error ? codeOf(error) : 'clean');
    this.#keepCounts(mocket);
  }

  #keepCounts(mocket: Mocket): void {
    const figures = mocket.getStatistics().toJSON();
    for (const metric of COUNTERS) {
      const [, , read] = metric;
      this.#retired.set(metric, (this.#retired.get(metric) ?? 0) + (read(figures) ?? 0));
    }
  }
}

/** A counter for each value of one label. */
class Tally {
  readonly #label: string;
  readonly #counts: Map<string, number>;

  constructor(label: string, ...usualValues: string[]) {
    this.#label = label;
    this.#counts = new Map(usualValues.map((value) => [value, 0]));
  }

  count(value: string): void {
    this.#counts.set(value, (this.#counts.get(value) ?? 0) + 1);
  }

  text(name: string, help: string): string {
    return formatMetrics<number>(
      'mockets',
      [[name, help, (count) => count]],
      Array.from(this.#counts, ([value, count]) => [{ [this.#label]: value }, count]),
    );
  }
}

function labelsOf(mocket: Mocket): Labels {
  return {
    connection: serialNumberOf(mocket),
    remote: addressText(mocket.getPeerName()),
    peer: mocket.peerIdentity?.name ?? '',
    identifier: mocket.getIdentifier() ?? '',
  };
}

/** With `reusePort`, servers can share an address. */
function labelsOfServer(server: ServerMocket): Labels {
  return { server: serialNumberOf(server), address: addressText(server.address()) };
}

function codeOf(error: unknown): string {
  return error instanceof MocketError ? error.code : 'other';
}

function measured(value: number): number | undefined {
  return value < 0 ? undefined : value;
}
