// Many active clients on one server socket.

import { setTimeout as sleep } from 'node:timers/promises';
import { byteRate, fineTime, percent, whole } from '../../common/format.mjs';
import { mean, percentile } from '../../common/statistics.mjs';
import { rateOf } from '../usage.mjs';
import { FLOOD_SIZE, figure, reportOf, withServer } from './scenario.mjs';

const FULL = { count: 1000, warmUp: 1500, watch: 4000 };
const QUICK = { count: 10, warmUp: 0, watch: 400 };
const PING_PERIOD = 200;

/**
 * @param {number} count how many clients flood
 * @param {boolean} [quick]
 */
function floodFrom(count, quick) {
  const { warmUp, watch } = quick ? QUICK : FULL;
  return withServer({ quick }, async (port, server, clients) => {
    await clients.connect(port, count);
    await clients.startFlood(FLOOD_SIZE);
    await sleep(warmUp);
    const [first, before] = await Promise.all([server.sample(), server.counts()]);
    await sleep(watch);
    const [last, after] = await Promise.all([server.sample(), server.counts()]);
    const served = Array.from({ length: count }, (_, at) => (after[at] ?? 0) - (before[at] ?? 0));
    return { throughput: rateOf('bytes', first, last), least: Math.min(...served) / mean(served) };
  });
}

/** @type {import('../parts.mjs').Measure} */
export async function crowd({ quick }) {
  const { count } = quick ? QUICK : FULL;
  const one = await floodFrom(1, quick);
  const all = await floodFrom(count, quick);
  return reportOf([
    figure('One client', one.throughput, byteRate),
    figure(`${whole(count)} clients together`, all.throughput, byteRate),
    figure('Their total, against one', all.throughput / one.throughput, percent, { least: 0.5 }),
    figure('The least served, against an even share', all.least, percent),
  ]);
}

/** @type {import('../parts.mjs').Measure} */
export function hog({ quick }) {
  const { count, warmUp, watch } = quick ? QUICK : FULL;
  const periods = watch / PING_PERIOD;
  return withServer({ quick, processes: 2 }, async (port, server, others, flooder) => {
    await others.connect(port, count);
    await others.pingEach();
    const quiet = await others.pingSteadily(PING_PERIOD, periods);
    await flooder.connect(port, 1);
    await flooder.startFlood(FLOOD_SIZE);
    await sleep(warmUp);
    const first = await server.sample();
    const loud = await others.pingSteadily(PING_PERIOD, periods);
    const throughput = rateOf('bytes', first, await server.sample());
    const shares = loud.map((trips) => trips.length / periods);
    const delays = (when, trips) => [
      figure(`Median round trip ${when}`, percentile(trips.flat(), 50), fineTime),
      figure(`99th percentile ${when}`, percentile(trips.flat(), 99), fineTime),
    ];
    return reportOf([
      figure('Clients that ping', count, whole),
      ...delays('with no flood', quiet),
      ...delays('beside the flood', loud),
      figure('Pings made, of those due', mean(shares), percent),
      figure('The same, for the worst served client', Math.min(...shares), percent, { least: 0.5 }),
      figure('The flood', throughput, byteRate),
    ]);
  });
}
