// Whether ten times the work takes ten times as long.

import { fineTime, times, whole } from '../../common/format.mjs';
import { median } from '../../common/statistics.mjs';
import { figure, reportOf, withServer } from './scenario.mjs';

const SIZE = 100;
/** About ten: the rest is left for caches and the garbage collector. */
const LIMIT = { most: 12 };
const QUICK_DIVISOR = 100;

/** @typedef {(clients: import('./scenario.mjs').Clients, port: number, count: number) => Promise<number>} Work */

/** @type {(task: 'sendInTurn' | 'sendAtOnce' | 'replaceEach') => Work} */
const onOneConnection = (task) => async (clients, port, count) => {
  await clients.connect(port, 1);
  return clients[task](SIZE, count);
};

/** @type {Work} */
const connectAndPing = async (clients, port, count) =>
  (await clients.connect(port, count)) + (await clients.pingEach());

/** @type {Record<string, { count: number, work: Work, anyOrder?: boolean }>} */
const DIMENSIONS = {
  messages: { count: 200_000, work: onOneConnection('sendInTurn') },
  connections: { count: 1000, work: connectAndPing },
  tags: { count: 6500, work: onOneConnection('replaceEach'), anyOrder: true },
  'queued messages': { count: 30_000, work: onOneConnection('sendAtOnce'), anyOrder: true },
};

/** @type {import('../parts.mjs').Measure} */
export async function growth({ quick, runs }) {
  const figures = [];
  for (const [name, { count, work, anyOrder }] of Object.entries(DIMENSIONS)) {
    const few = quick ? count / QUICK_DIVISOR : count;
    const pairs = await withServer(
      { quick, size: SIZE, anyOrder },
      async (port, server, clients) => {
        const time = async (amount) => {
          const elapsed = await work(clients, port, amount);
          await server.confirm(await clients.close());
          return elapsed;
        };
        // A cold start would count against the smaller amount, and flatter the ratio.
        await time(3 * few);
        const taken = [];
        while (taken.length < runs) taken.push([await time(few), await time(10 * few)]);
        return taken;
      },
    );
    const [short, long] = [0, 1].map((index) => median(pairs.map((pair) => pair[index])));
    figures.push(
      figure(`${whole(few)} ${name}`, short, fineTime),
      figure(`${whole(10 * few)} ${name}`, long, fineTime),
      figure(`Ten times the ${name}`, long / short, times, LIMIT),
    );
  }
  return reportOf(figures);
}
