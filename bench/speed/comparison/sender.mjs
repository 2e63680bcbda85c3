// The sending process of one run.

import { now } from '../../common/clock.mjs';
import { flood, Pinger } from '../traffic.mjs';
import { load } from './transports.mjs';

export { usage } from '../usage.mjs';

/** @type {import('../traffic.mjs').Send} */
let send;
/** @type {Pinger} */
let pinger;
let flooding = true;
/** @type {Promise<number>} */
let sent;

/**
 * @param {import('./catalogue.mjs').Contender} contender
 * @param {number} port
 * @param {ConstructorParameters<typeof Pinger>} messages
 */
export async function connect(contender, port, ...messages) {
  pinger = new Pinger(...messages);
  send = await (await load(contender)).connect(port, pinger.onEcho);
}

/**
 * @param {number} milliseconds
 * @returns {Promise<number[]>} the round trips
 */
export async function pingFor(milliseconds) {
  const [end, trips] = [now() + milliseconds, []];
  do trips.push(await pinger.ping(send));
  while (now() < end);
  return trips;
}

/** @param {number} size */
export function startFlood(size) {
  sent = flood(send, size, () => flooding);
}

export function stopFlood() {
  flooding = false;
  return sent;
}
