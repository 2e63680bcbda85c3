// What a hub publishes in a measurement.

import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../../common/clock.mjs';
import { at } from './ground.mjs';

const DATA_BYTES = 256;

/**
 * Each message bears the time when it was due, so that falling behind counts as delay.
 * @param {import('mockets/dspro').DSPro} node
 * @param {object} load
 * @param {{ count: number, spacing: number, length: number }} load.lanes the peers' routes
 * @param {number} load.share of the messages lie on a route, and the others between two
 * @param {number} load.rate
 * @param {number} load.seconds
 * @param {string} load.group
 * @param {() => number} load.random
 */
export async function publish(node, { lanes, share, rate, seconds, group, random }) {
  const [start, usage] = [now(), process.cpuUsage()];
  const data = randomBytes(DATA_BYTES);
  const stored = [];
  let matching = 0;
  for (let i = 0; i < rate * seconds; i++) {
    const due = start + (1000 * i) / rate;
    if (due > now()) await sleep(due - now());
    const matches = random() < share;
    const aside = (matches ? 0 : lanes.spacing / 2) + random() - 0.5;
    const east = lanes.length * random();
    const north = lanes.spacing * Math.floor(lanes.count * random()) + aside;
    const metadata = { ...at(east, north), due: Math.min(due, now()) };
    stored.push(node.addMessage({ group, metadata, data }));
    matching += Number(matches);
  }
  await Promise.all(stored);
  const elapsed = now() - start;
  const { user, system } = process.cpuUsage(usage);
  return { matching, elapsed, processor: (user + system) / 1000 / elapsed };
}
