// What is measured: the links, the workloads, the transports and the figures.

/**
 * @typedef {object} Shape each direction of a link, as in docs/sim.md, with times in milliseconds
 * @property {number} bitsPerSecond of a recording, roughly its mean
 * @property {number} [back] the rate of the way back, if it differs
 * @property {string} [recording] a file's name; the way back is steady, at its mean rate
 * @property {string} [delays] a file's name
 * @property {[bitsPerSecond: number, bucket: number]} [policer]
 * @property {number} [turnaround]
 * @property {number} [batch]
 * @property {number} [delay]
 * @property {number} [jitter]
 * @property {number} [loss]
 * @property {number} [burst] the mean length of a run of losses
 * @property {number} queue
 *
 * @typedef {object} Workload
 * @property {number} [bulkSize] flood with messages of this size
 * @property {number} [urgentSize] send urgent messages of this size
 * @property {number} [urgentShare] or of the size that takes this share of the link's rate
 * @property {boolean} [tracks]
 * @property {number} period how often urgent messages and updates are due
 * @property {Metric[]} metrics what its table shows; the first is plotted
 *
 * @typedef {keyof typeof METRICS} Metric
 */

/** @type {Record<string, Shape>} */
export const LINKS = {
  cellular: { bitsPerSecond: 20e6, delay: 30, jitter: 5, loss: 0.02, burst: 3, queue: 200 },
  satellite: { bitsPerSecond: 10e6, delay: 300, jitter: 2, loss: 0.01, queue: 600 },
  radio: { bitsPerSecond: 256e3, delay: 50, jitter: 10, loss: 0.1, queue: 1000 },
  mesh: { bitsPerSecond: 1e6, delay: 20, jitter: 5, loss: 0.2, burst: 2, queue: 30 },
  narrowband: { bitsPerSecond: 32e3, delay: 200, jitter: 20, loss: 0.05, burst: 2, queue: 1000 },
  lte: { recording: 'lte.trace', bitsPerSecond: 5.3e6, delay: 20, queue: 1000 },
  driving: { recording: 'lte-driving.trace', bitsPerSecond: 1.9e6, delay: 25, queue: 1000 },
  umts: { recording: 'umts-driving.trace', bitsPerSecond: 1.1e6, delay: 40, queue: 2000 },
  starlink: {
    recording: 'starlink.trace',
    delays: 'starlink.delays',
    bitsPerSecond: 48e6,
    loss: 0.002,
    queue: 120,
  },
  wifi: { bitsPerSecond: 20e6, batch: 20, delay: 3, loss: 0.005, queue: 200 },
  policed: { bitsPerSecond: 50e6, policer: [2e6, 30_000], delay: 25, queue: 50 },
  lopsided: { bitsPerSecond: 10e6, back: 32e3, delay: 100, loss: 0.005, queue: 1000 },
  vhf: { bitsPerSecond: 64e3, turnaround: 100, delay: 10, loss: 0.03, queue: 3000 },
  clean: { bitsPerSecond: 10e6, delay: 20, queue: 40 },
};

/** The clean link is for the neighbour workload alone. */
export const BAD_LINKS = Object.keys(LINKS).filter((link) => link !== 'clean');

/** What stands for a delay that only a recording gives. */
const RECORDED_DELAY = 20;

/** @param {Shape} shape */
export const capacityOf = ({ policer, bitsPerSecond }) => policer?.[0] ?? bitsPerSecond;

/**
 * What a link carries in a round trip.
 * @param {Shape} shape
 */
export function bytesInFlight(shape) {
  const { delay = RECORDED_DELAY, batch = 0, turnaround = 0 } = shape;
  return Math.ceil((capacityOf(shape) / 8000) * 2 * (delay + batch + turnaround));
}

/** Figures within 1% of each other are a tie, and so are those within a metric's `tolerance`. */
export const METRICS = {
  goodput: { label: 'goodput', unit: 'rate', better: 'higher' },
  longestStall: { label: 'longest stall', unit: 'time', better: 'lower' },
  overflow: { label: 'packets dropped', unit: 'percent', better: 'lower', tolerance: 0.01 },
  medianDelay: { label: 'median delay', unit: 'time', better: 'lower' },
  delay95: { label: '95th percentile of delay', unit: 'time', better: 'lower' },
  tailDelay: { label: '99th percentile of delay', unit: 'time', better: 'lower' },
  meanAge: { label: 'mean age', unit: 'time', better: 'lower' },
  worstAge: { label: 'mean age of the worst track', unit: 'time', better: 'lower' },
};

/** @type {Record<string, Workload>} */
export const WORKLOADS = {
  flood: { bulkSize: 1024, period: 100, metrics: ['goodput', 'longestStall', 'overflow'] },
  urgent: {
    bulkSize: 16_384,
    urgentSize: 100,
    period: 100,
    metrics: ['delay95', 'tailDelay', 'medianDelay', 'goodput'],
  },
  sparse: { urgentSize: 100, period: 100, metrics: ['tailDelay', 'medianDelay'] },
  video: { urgentShare: 0.4, period: 40, metrics: ['delay95', 'medianDelay'] },
  fresh: { tracks: true, period: 100, metrics: ['meanAge', 'worstAge'] },
};

/** @type {Record<string, { label: string, module: string, kernelCongestion?: string }>} */
export const TRANSPORTS = {
  mockets: { label: 'mockets', module: 'mockets' },
  'tcp-bbr': { label: 'TCP BBR', module: 'tcp', kernelCongestion: 'bbr' },
  'tcp-cubic': { label: 'TCP CUBIC', module: 'tcp', kernelCongestion: 'cubic' },
  udx: { label: 'udx', module: 'udx' },
  quic: { label: 'QUIC CUBIC', module: 'quic' },
  'quic-bbr': { label: 'QUIC BBR', module: 'quic-bbr' },
};

/** What mockets shares the clean link with. */
export const NEIGHBOURS = {
  none: 'nothing',
  'tcp-cubic': 'TCP CUBIC',
  'tcp-bbr': 'TCP BBR',
  mockets: 'a second mockets',
};

/** The share of a run that counts as start-up. */
export const START_UP = 0.25;
