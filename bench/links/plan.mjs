// Which runs to make, and which of them go side by side.

import { capacityOf, LINKS, NEIGHBOURS, TRANSPORTS, WORKLOADS } from './catalogue.mjs';
import { MAX_SIZE } from './traffic/messages.mjs';

/**
 * @typedef {object} Run
 * @property {string} link
 * @property {string} workload
 * @property {string} transport in the neighbour workload, what runs beside mockets
 * @property {number} seed
 * @property {number} seconds
 *
 * @typedef {object} Selection
 * @property {string[]} links
 * @property {string[]} [workloads] by default, each link's usual ones
 * @property {string[]} [transports] by default, each link's usual ones
 * @property {number} seeds
 * @property {boolean} [brief] one seed on every link but the radio
 * @property {number} seconds
 */

/** These usually get every transport, and also the workloads that leave a link idle. */
const MAIN_LINKS = ['cellular', 'satellite', 'radio', 'mesh', 'narrowband', 'lte'];
const VIDEO_LINKS = ['cellular', 'satellite', 'mesh', 'lte'];
const STRONGEST = ['mockets', 'tcp-bbr', 'quic-bbr'];
/** A job is what one Mbit/s costs the processor, up to the rate at which batching takes over. */
const JOBS = { flow: 1, tracks: 1.5, maxTraffic: 14 };

/** @param {string} link */
const usualWorkloads = (link) => [
  'flood',
  'urgent',
  ...(MAIN_LINKS.includes(link) ? ['sparse', 'fresh'] : []),
  ...(VIDEO_LINKS.includes(link) ? ['video'] : []),
];

/** @type {(link: string, workload: string) => string[]} */
const usualTransports = (link, workload) =>
  MAIN_LINKS.includes(link) && workload !== 'video' ? Object.keys(TRANSPORTS) : STRONGEST;

/**
 * @param {Selection} selection
 * @returns {Run[]}
 */
export function plan({ links, workloads, transports, seeds, brief, seconds }) {
  const runs = [];
  const add = (link, workload, names) => {
    const count = brief && link !== 'radio' ? 1 : seeds;
    for (let seed = 1; seed <= count; seed++) {
      runs.push(...names.map((transport) => ({ link, workload, transport, seed, seconds })));
    }
  };
  for (const link of links) {
    for (const workload of workloads ?? usualWorkloads(link)) {
      if (workload !== 'neighbour')
        add(link, workload, transports ?? usualTransports(link, workload));
    }
  }
  if (!workloads || workloads.includes('neighbour')) {
    const isChosen = (name) => name === 'none' || !transports || transports.includes(name);
    add('clean', 'neighbour', Object.keys(NEIGHBOURS).filter(isChosen));
  }
  return runs;
}

/**
 * @param {string} link
 * @param {import('./catalogue.mjs').Workload} workload
 */
function sizedFor(link, workload) {
  if (!workload.urgentShare) return workload;
  const bytes = (capacityOf(LINKS[link]) * workload.urgentShare * workload.period) / 8000;
  return { ...workload, urgentSize: Math.min(Math.round(bytes), MAX_SIZE) };
}

/**
 * @param {Run} run
 * @returns {{ workload: import('./catalogue.mjs').Workload, transports: string[] }}
 */
export function trafficOf({ link, workload, transport }) {
  if (workload !== 'neighbour') {
    return { workload: sizedFor(link, WORKLOADS[workload]), transports: [transport] };
  }
  const neighbours = transport === 'none' ? [] : [transport];
  return { workload: WORKLOADS.flood, transports: ['mockets', ...neighbours] };
}

/** @param {Run} run */
function jobsOf(run) {
  const { workload, transports } = trafficOf(run);
  const share = workload.bulkSize ? 1 : (workload.urgentShare ?? 0);
  const tracks = workload.tracks ? JOBS.tracks : 0;
  const traffic = Math.min((share * capacityOf(LINKS[run.link])) / 1e6, JOBS.maxTraffic);
  return transports.length * JOBS.flow + tracks + traffic;
}

/** @param {Run[]} runs */
const loadOf = (runs) => runs.reduce((sum, run) => sum + jobsOf(run), 0);

/**
 * Deals runs into even waves of at most `jobs` jobs; a run that needs more goes alone. Transports
 * that are compared share a wave, if they fit in one.
 * @param {Run[]} runs
 * @param {number} jobs
 * @returns {Run[][]}
 */
export function intoWaves(runs, jobs) {
  const rivals = new Map();
  for (const run of runs) {
    const key = [run.link, run.workload, run.seed].join();
    rivals.set(key, [...(rivals.get(key) ?? []), run]);
  }
  const groups = [...rivals.values()]
    .flatMap((group) => (loadOf(group) <= jobs ? [group] : group.map((run) => [run])))
    .sort((a, b) => loadOf(b) - loadOf(a));
  for (let count = Math.ceil(loadOf(runs) / jobs); ; count++) {
    const waves = Array.from({ length: Math.min(count, groups.length) }, () => []);
    for (const group of groups) {
      waves.reduce((a, b) => (loadOf(b) < loadOf(a) ? b : a)).push(...group);
    }
    if (waves.every((wave) => wave.length === 1 || loadOf(wave) <= jobs)) return waves;
  }
}
