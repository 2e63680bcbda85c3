// The same bytes between two processes, as messages and as writes to a stream.

import { setTimeout as sleep } from 'node:timers/promises';
import { byteRate, bytes, table, times } from '../common/format.mjs';
import { median } from '../common/statistics.mjs';
import { withProcesses } from '../speed/remote.mjs';

const SIZES = [64, 1024, 16_384, 65_536, 2 ** 20];
const WARM_UP = 500;
const DURATION = 1000;
const END = new URL('loopback-end.mjs', import.meta.url);

/** @param {{ runs: number }} options */
export async function measureLoopback({ runs }) {
  const rows = [['Each send or write', 'Messages', 'StreamMocket', 'Ratio']];
  for (const size of SIZES) {
    const rates = { messages: [], stream: [] };
    // In turns, so that a change in the machine's load falls on both.
    for (let run = 0; run < runs; run++) {
      for (const api of Object.keys(rates)) rates[api].push(await measure(api, size));
    }
    const [messages, stream] = Object.values(rates).map(median);
    rows.push([bytes(size), byteRate(messages), byteRate(stream), times(stream / messages)]);
  }
  return table(rows);
}

/**
 * @param {'messages' | 'stream'} api
 * @param {number} size
 * @returns {Promise<number>} bytes a second, as the receiver counted them
 */
function measure(api, size) {
  return withProcesses([END, END], async (receiver, sender) => {
    await sender.startFlood(api, await receiver.listen(api), size);
    await sleep(WARM_UP);
    const first = await receiver.sample();
    await sleep(DURATION);
    const last = await receiver.sample();
    return ((last.bytes - first.bytes) / (last.at - first.at)) * 1000;
  });
}
