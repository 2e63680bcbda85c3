// mockets beside its peers, each in two fresh processes for every run.

import { setTimeout as sleep } from 'node:timers/promises';
import { installPeers } from '../../common/prerequisites.mjs';
import { percentile } from '../../common/statistics.mjs';
import { buildBaseline } from '../baseline.mjs';
import { withProcesses } from '../remote.mjs';
import { rateOf } from '../usage.mjs';
import { CONTENDERS } from './catalogue.mjs';
import { report } from './report.mjs';

const ENDS = ['sender.mjs', 'receiver.mjs'].map((it) => new URL(it, import.meta.url));
const FULL = { pingWarmUp: 200, ping: 400, floodWarmUp: 400, flood: 1200 };
const QUICK = { pingWarmUp: 0, ping: 10, floodWarmUp: 0, flood: 50 };

export function prepareComparison() {
  installPeers();
  buildBaseline();
}

/**
 * @param {import('./catalogue.mjs').Contender} contender
 * @param {number} size
 * @param {boolean} [quick]
 * @returns {Promise<import('./catalogue.mjs').Figures>}
 */
function run(contender, size, quick) {
  const spans = quick ? QUICK : FULL;
  return withProcesses(ENDS, async (sender, receiver) => {
    await sender.connect(contender, await receiver.listen(contender), size, { thorough: quick });
    await sender.pingFor(spans.pingWarmUp);
    const trips = await sender.pingFor(spans.ping);

    await receiver.expectFlood(size, { thorough: quick });
    await sender.startFlood(size);
    const sampleAfter = (span) =>
      sleep(span).then(() => Promise.all([sender.usage(), receiver.sample()]));
    const [senderFirst, first] = await sampleAfter(spans.floodWarmUp);
    const [senderLast, last] = await sampleAfter(spans.flood);
    await receiver.confirm(await sender.stopFlood());

    const messages = rateOf('messages', first, last);
    const cpu = rateOf('cpu', senderFirst, senderLast) + rateOf('cpu', first, last);
    return {
      throughput: messages * size,
      messages,
      medianTrip: percentile(trips, 50),
      tailTrip: percentile(trips, 99),
      cpuPerByte: (cpu * 1e6) / (messages * size),
      senderMemory: senderLast.resident,
      receiverMemory: last.resident,
    };
  });
}

/**
 * The contenders take turns, so that a slow spell of the machine falls on all alike.
 * @type {import('../parts.mjs').Measure}
 */
export async function compare({ transports, sizes, runs, quick }) {
  /** @type {import('./report.mjs').Outcome[]} */
  const outcomes = [];
  for (let round = 1; round <= runs; round++) {
    console.error(`Round ${round} of ${runs}`);
    for (const size of sizes.map(Number)) {
      for (const transport of transports) {
        const result = await run(CONTENDERS[transport], size, quick).then(
          (figures) => ({ figures }),
          (error) => ({ error: error.message }),
        );
        outcomes.push({ transport, size, round, ...result });
      }
    }
  }
  return report(outcomes);
}
