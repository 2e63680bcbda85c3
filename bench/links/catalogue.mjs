// What is measured: the links, the workloads, the transports and the figures.

/**
 * @typedef {object} Shape each direction of a link, with times in milliseconds
 * @property {number} bitsPerSecond
 * @property {number} delay
 * @property {number} jitter
 * @property {number} loss
 * @property {number} burst the mean length of a run of losses
 * @property {number} queue
 *
 * @typedef {object} Workload
 * @property {number} [bulkSize] flood with messages of this size
 * @property {boolean} [urgent]
 * @property {boolean} [tracks]
 * @property {Metric[]} metrics what its table shows; the first is plotted
 *
 * @typedef {keyof typeof METRICS} Metric
 */

/** @satisfies {Record<string, Shape>} */
export const LINKS = {
  cellular: { bitsPerSecond: 20e6, delay: 30, jitter: 5, loss: 0.02, burst: 3, queue: 200 },
  satellite: { bitsPerSecond: 10e6, delay: 300, jitter: 2, loss: 0.01, burst: 1, queue: 600 },
  radio: { bitsPerSecond: 256e3, delay: 50, jitter: 10, loss: 0.1, burst: 1, queue: 1000 },
  mesh: { bitsPerSecond: 1e6, delay: 20, jitter: 5, loss: 0.2, burst: 2, queue: 30 },
  narrowband: { bitsPerSecond: 32e3, delay: 200, jitter: 20, loss: 0.05, burst: 2, queue: 1000 },
  clean: { bitsPerSecond: 10e6, delay: 20, jitter: 0, loss: 0, burst: 1, queue: 40 },
};

/** The clean link is for the neighbour workload alone. */
export const BAD_LINKS = Object.keys(LINKS).filter((link) => link !== 'clean');

export const METRICS = {
  goodput: { label: 'goodput', unit: 'rate', better: 'higher' },
  medianDelay: { label: 'median delay', unit: 'time', better: 'lower' },
  tailDelay: { label: '99th percentile of delay', unit: 'time', better: 'lower' },
  meanAge: { label: 'mean age', unit: 'time', better: 'lower' },
  worstAge: { label: 'mean age of the worst track', unit: 'time', better: 'lower' },
};

/** @type {Record<string, Workload>} */
export const WORKLOADS = {
  flood: { bulkSize: 1024, metrics: ['goodput'] },
  urgent: { bulkSize: 16_384, urgent: true, metrics: ['tailDelay', 'medianDelay', 'goodput'] },
  sparse: { urgent: true, metrics: ['tailDelay', 'medianDelay'] },
  fresh: { tracks: true, metrics: ['meanAge', 'worstAge'] },
};

/** @type {Record<string, { label: string, module: string, kernelCongestion?: string }>} */
export const TRANSPORTS = {
  mockets: { label: 'mockets', module: 'mockets' },
  'tcp-bbr': { label: 'TCP BBR', module: 'tcp', kernelCongestion: 'bbr' },
  'tcp-cubic': { label: 'TCP CUBIC', module: 'tcp', kernelCongestion: 'cubic' },
  udx: { label: 'udx', module: 'udx' },
  quic: { label: 'QUIC', module: 'quic' },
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
