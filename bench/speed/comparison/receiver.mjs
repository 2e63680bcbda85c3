// The receiving process of one run. It echoes, until it is told to expect the flood.

import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../../common/clock.mjs';
import { Checker } from '../messages.mjs';
import { usage } from '../usage.mjs';
import { load } from './transports.mjs';

/** Milliseconds for the end of a flood to arrive. */
const DRAIN_LIMIT = 60_000;

/** @type {Checker | undefined} */
let checker;

/** @param {import('./catalogue.mjs').Contender} contender */
export async function listen(contender) {
  const transport = await load(contender);
  return transport.listen((message, reply) => (checker ? checker.check(message) : reply(message)));
}

/** @param {ConstructorParameters<typeof Checker>} messages */
export function expectFlood(...messages) {
  checker = new Checker(...messages);
}

export const sample = () => ({ ...usage(), messages: checker.count });

/** @param {number} sent */
export async function confirm(sent) {
  const end = now() + DRAIN_LIMIT;
  while (checker.count < sent && now() < end) await sleep(10);
  checker.expect(sent);
}
