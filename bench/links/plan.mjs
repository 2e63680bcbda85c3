// Which runs to make, and which of them go side by side.

import { capacityOf, NEIGHBOURS, WORKLOADS } from './catalogue.mjs';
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
 * @property {string[]} workloads
 * @property {string[]} transports
 * @property {number} seeds
 * @property {number} seconds
 */

/** A flood at this rate or more keeps a core noticeably busy, and counts as several jobs. */
const FAST_LINK = 5e6;
export const JOBS_PER_FAST_FLOOD = 4;

/**
 * @param {Selection} selection
 * @returns {Run[]}
 */
export function plan({ links, workloads, transports, seeds, seconds }) {
  const neighbours = Object.keys(NEIGHBOURS).filter((it) => ['none', ...transports].includes(it));
  const runs = [];
  for (const workload of workloads) {
    const shared = workload === 'neighbour';
    for (const link of shared ? ['clean'] : links) {
      for (let seed = 1; seed <= seeds; seed++) {
        for (const transport of shared ? neighbours : transports) {
          runs.push({ link, workload, transport, seed, seconds });
        }
      }
    }
  }
  return runs;
}

/**
 * @param {string} link
 * @param {import('./catalogue.mjs').Workload} workload
 */
function sizedFor(link, workload) {
  if (!workload.urgentShare) return workload;
  const bytes = (capacityOf(link) * workload.urgentShare * workload.period) / 8000;
  return { ...workload, urgentSize: Math.min(Math.round(bytes), MAX_SIZE) };
}

/**
 * @param {Run} run
 * @returns {{ workload: import('./catalogue.mjs').Workload, transports: string[] }}
 */
export function trafficOf({ link, workload, transport }) {
  if (workload !== 'neighbour')
    return { workload: sizedFor(link, WORKLOADS[workload]), transports: [transport] };
  const neighbours = transport === 'none' ? [] : [transport];
  return { workload: WORKLOADS.flood, transports: ['mockets', ...neighbours] };
}

/** @param {Run} run */
function jobsOf(run) {
  const fast = capacityOf(run.link) >= FAST_LINK;
  const { workload, transports } = trafficOf(run);
  return transports.length * (fast && workload.bulkSize ? JOBS_PER_FAST_FLOOD : 1);
}

/**
 * Packs runs into waves of at most `jobs` jobs; a run that needs more goes alone.
 * @param {Run[]} runs
 * @param {number} jobs
 * @returns {Run[][]}
 */
export function intoWaves(runs, jobs) {
  const waves = [];
  const load = (wave) => wave.reduce((sum, run) => sum + jobsOf(run), 0);
  for (const run of runs) {
    const roomy = waves.find((wave) => load(wave) + jobsOf(run) <= jobs);
    if (roomy) roomy.push(run);
    else waves.push([run]);
  }
  return waves;
}
