// How many messages one core ranks in a second against a 20-waypoint route.

import { cpus } from 'node:os';
import { defineConfig, Learner, NodeContext, rank } from '../../dist/dspro/index.js';
import { percent } from '../common/format.mjs';
import { median } from '../common/statistics.mjs';
import { pick, seeded } from './random.mjs';

/** @typedef {import('mockets/dspro').Point} Point */
/** @typedef {import('mockets/dspro').Metadata} Metadata */

const MESSAGES = 100_000;
const ROUNDS = 15;
const NOW = Date.UTC(2030, 0, 1);
const FORMATS = ['x-dspro/x-soi-track', 'image/jpeg', 'text/plain', 'application/pdf'];
const SYMBOLS = ['SHGPUCI-------G', 'SFGPUCI-------G', 'SHAPMF--------A', 'UAV'];
const random = seeded(1);

/**
 * Twenty waypoints, about 3 km apart, winding north-east.
 * @param {number} latitude
 * @returns {Point[]}
 */
function routeFrom(latitude) {
  const step = (i) => i * 0.02 + random() * 0.015;
  return Array.from({ length: 20 }, (_, i) => offset({ latitude, longitude: 8 }, step(i), step(i)));
}

/**
 * @param {Point} point
 * @param {number} north degrees
 * @param {number} east the same length, whatever the latitude
 * @returns {Point}
 */
function offset({ latitude, longitude }, north, east) {
  return {
    latitude: latitude + north,
    longitude: longitude + east / Math.cos((latitude * Math.PI) / 180),
  };
}

/**
 * Half points and half boxes, parsed from JSON as a node would hold them.
 * @param {Point[]} route
 * @param {number} spread how many degrees they may lie from the route
 * @returns {Metadata[]}
 */
function messagesAround(route, spread) {
  const jitter = () => (2 * random() - 1) * spread;
  return Array.from({ length: MESSAGES }, (_, i) => {
    const point = offset(pointOn(route), jitter(), jitter());
    const corner = offset(point, -0.002, 0.002);
    const box = {
      leftUpperLatitude: point.latitude,
      leftUpperLongitude: point.longitude,
      rightLowerLatitude: corner.latitude,
      rightLowerLongitude: corner.longitude,
    };
    const message = {
      messageId: `DSPro.reports:hq:${i}`,
      source: 'hq',
      dataFormat: pick(random, FORMATS),
      description: pick(random, SYMBOLS),
      Affiliation: pick(random, ['Friendly', 'Hostile', 'Neutral']),
      ...(random() < 0.5 ? point : box),
      importance: random() * 4.9,
      sourceReliability: random() * 10,
      informationContent: random() * 10,
      sourceTimestamp: NOW - Math.floor(random() * 3_600_000),
      expirationTime: 3_600_000,
    };
    return JSON.parse(JSON.stringify(message));
  });
}

/**
 * @param {Point[]} route
 * @returns {Point}
 */
function pointOn(route) {
  const i = Math.floor(random() * (route.length - 1));
  const along = random();
  const between = (name) => route[i][name] + along * (route[i + 1][name] - route[i][name]);
  return { latitude: between('latitude'), longitude: between('longitude') };
}

/**
 * @param {Point[]} waypoints
 * @returns {NodeContext}
 */
function peerOn(waypoints) {
  const peer = new NodeContext('alpha-1', { route: { id: 'main', waypoints, current: true } });
  peer.setCurrentPosition(offset(waypoints[5], 0.004, 0.003));
  return peer;
}

/**
 * Adds a policy, ranges of influence, a distance by type, an area and a learnt tree.
 * @param {NodeContext} peer
 * @param {Metadata[]} messages
 * @returns {NodeContext}
 */
function withEverything(peer, messages) {
  const matches = [
    { value: 'Friendly', rank: 5 },
    { value: 'Hostile', rank: 9 },
  ];
  peer.addPolicy({ attribute: 'Affiliation', weight: 2, matches });
  peer.setRangeOfInfluence('SH*', 500);
  peer.setRangeOfInfluence('UAV', 300);
  peer.setUsefulDistance('x-dspro/x-soi-track', 3000);
  peer.addAreaOfInterest({
    name: 'objective',
    leftUpperLatitude: 47.4,
    leftUpperLongitude: 8.5,
    rightLowerLatitude: 47.35,
    rightLowerLongitude: 8.6,
  });
  const learner = new Learner(peer, {});
  for (const message of messages.slice(0, 60)) {
    learner.feedback(message, message.dataFormat === 'image/jpeg' || message.importance > 3);
  }
  return peer;
}

/**
 * @param {string} scenario
 * @param {Metadata[]} messages
 * @param {NodeContext} peer
 * @returns {object}
 */
function measure(scenario, messages, peer) {
  const options = { nodeId: 'hq', config: defineConfig(), now: NOW };
  const rates = [];
  let matched = 0;
  for (let round = 0; round < ROUNDS; round++) {
    const start = performance.now();
    matched = countMatches(messages, peer, options);
    rates.push(Math.round(MESSAGES / (performance.now() - start)) * 1000);
  }

  return {
    scenario,
    'median per second': median(rates),
    'best per second': Math.max(...rates),
    matched: percent(matched / MESSAGES),
  };
}

/**
 * @param {Metadata[]} messages
 * @param {NodeContext} peer
 * @param {import('mockets/dspro').RankOptions} options
 * @returns {number}
 */
function countMatches(messages, peer, options) {
  let matched = 0;
  for (const message of messages) if (rank(message, peer, options).matched) matched++;
  return matched;
}

const route = routeFrom(47);
const polarRoute = routeFrom(85);
const near = messagesAround(route, 0.006);
console.log(`Node ${process.version}, ${cpus()[0]?.model}`);
console.table([
  measure('scattered over the region', messagesAround(route, 0.2), peerOn(route)),
  measure('all near the route', near, peerOn(route)),
  measure('all near, every feature on', near, withEverything(peerOn(route), near)),
  measure('all near, at 85 degrees north', messagesAround(polarRoute, 0.006), peerOn(polarRoute)),
]);
