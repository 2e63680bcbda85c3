// What is published, and when the mover reaches it. Both ends work it out from the seed.

import { LINKS } from '../../links/catalogue.mjs';
import { seeded } from '../random.mjs';
import { at, times } from './ground.mjs';

/**
 * @typedef {{ workload: 'stored' | 'live', seconds: number, seed: number }} Scenario
 * @typedef {object} Item with times in milliseconds from the start
 * @property {number} serial
 * @property {{ latitude: number, longitude: number }} place
 * @property {boolean} isRelevant
 * @property {number} publishedAt
 * @property {number} reachedAt
 */

export const ITEM_BYTES = 4000;
const OVERLOAD = 10;
const RELEVANT_SHARE = 0.05;
const SEGMENTS = 20;
const ROUTE_KM = 40;
/** Nothing is reached sooner after it was published, the time to connect included. */
const MIN_NOTICE = 5000;

/** @param {Scenario} scenario */
export function plan({ workload, seconds, seed }) {
  const random = seeded(seed);
  const span = seconds * 1000;
  const notice = workload === 'live' ? span / 4 : 0;
  const duration = workload === 'live' ? span + MIN_NOTICE + notice : span;
  const kmAt = (time) => ROUTE_KM * Math.max(0, (time - MIN_NOTICE) / (duration - MIN_NOTICE));
  const total = Math.round((OVERLOAD * seconds * LINKS.radio.bitsPerSecond) / 8 / ITEM_BYTES);

  /** @type {Item[]} */
  const items = times(total, (serial) => {
    const isRelevant = random() < RELEVANT_SHARE;
    const publishedAt = workload === 'live' ? (span * serial) / total : 0;
    const reachedAt =
      publishedAt + MIN_NOTICE + random() * (workload === 'live' ? notice : span - MIN_NOTICE);
    const aside = (isRelevant ? 0.99 * random() : 1.01 + 19 * random()) * (random() < 0.5 ? 1 : -1);
    return { serial, place: at(kmAt(reachedAt), aside), isRelevant, publishedAt, reachedAt };
  });
  const waypoints = times(SEGMENTS + 1, (i) => at((ROUTE_KM * i) / SEGMENTS, 0));
  return { items, waypoints, duration, positionAt: (time) => at(kmAt(time), 0) };
}
