// What this process costs, with all its threads.

import { existsSync, readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../common/clock.mjs';

/** @typedef {{ at: number, cpu: number, resident: number }} Usage milliseconds and bytes */

const THREADS = '/proc/self/task';

/** @returns {Usage} */
export function usage() {
  const { user, system } = process.cpuUsage();
  return { at: now(), cpu: (user + system) / 1000, resident: process.memoryUsage.rss() };
}

/** @returns {Promise<number>} bytes */
export async function residentAfterCollection() {
  // Finalizers run after a collection, and what they release needs another.
  for (let round = 0; round < 2; round++) {
    globalThis.gc();
    await sleep(100);
  }
  return usage().resident;
}

/** @returns {number} NaN on systems that do not tell */
export const threads = () => (existsSync(THREADS) ? readdirSync(THREADS).length : NaN);

/**
 * How much a counter grew in each second between two samples.
 * @template {Usage} Sample
 * @param {keyof Sample} counter
 * @param {Sample} first
 * @param {Sample} last
 */
export const rateOf = (counter, first, last) =>
  ((last[counter] - first[counter]) * 1000) / (last.at - first.at);
