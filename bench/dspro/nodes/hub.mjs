// One node that takes in publications while it serves many peers, over Mockets on loopback.

import { fork } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DSPro } from '../../../dist/dspro/index.js';
import { now } from '../../common/clock.mjs';
import { percent, time, whole } from '../../common/format.mjs';
import { seeded } from '../random.mjs';
import { answerOf } from './children.mjs';
import { LOOPBACK } from './ground.mjs';
import { publish } from './hub-load.mjs';

/** Routes are so many kilometres apart and long, so that no publication matches two peers. */
const LANES = { spacing: 5, length: 20 };
const CONNECT_LIMIT = 60_000;

/** `share` is that of the publications that match a peer; the others lie between the routes. */
const LOADS = [
  { persistent: false, replication: 'metadata', share: 0.25 },
  { persistent: true, replication: 'metadata', share: 0.25 },
  { persistent: false, replication: 'data', share: 1 },
  { persistent: false, replication: 'metadata', share: 1 },
];

const HEADING = 'Store,Mode,Matching,Taken in,Delivered,Median delay,99th percentile,Processor';

/** @param {{ quick?: boolean, seed: number }} options */
export async function measure({ quick, seed }) {
  const size = quick
    ? { count: 5, rate: 100, seconds: 1 }
    : { count: 200, rate: 2000, seconds: 10 };
  const rows = [HEADING.split(',')];
  for (const load of quick ? LOADS.slice(1, 3) : LOADS) {
    rows.push(await run({ ...size, ...load }, seeded(seed)));
  }
  return rows;
}

async function run({ count, rate, seconds, persistent, replication, share }, random) {
  const folder = mkdtempSync(join(tmpdir(), 'dspro-'));
  const node = await DSPro.start({
    mockets: LOOPBACK,
    contextForwarding: false,
    scheduler: { replication },
    storage: { persistent, file: join(folder, 'hub.sqlite') },
  });
  const settings = JSON.stringify({ hub: node.addresses.mockets[0], count, ...LANES });
  const peers = fork(`${import.meta.dirname}/hub-peers.mjs`, [settings]);
  try {
    await answerOf(peers);
    for (
      const end = now() + CONNECT_LIMIT;
      node.getStatus().peers.length < count;
      await sleep(50)
    ) {
      if (now() > end) throw new Error('The peers did not all connect.');
    }
    const load = { lanes: { count, ...LANES }, share, rate, seconds, random };
    // Uncounted, while the code is compiled.
    await publish(node, { ...load, rate: rate / 2, seconds: seconds / 3, group: 'warm-up' });
    const { matching, elapsed, processor } = await publish(node, { ...load, group: 'counted' });
    const { received, delays } = await answerOf(peers, matching);
    return [
      persistent ? 'disk' : 'memory',
      replication,
      percent(share),
      `${whole((1000 * rate * seconds) / elapsed)}/s`,
      percent(received / matching, 1),
      ...delays.map(time),
      percent(processor),
    ];
  } finally {
    peers.kill();
    await node.close();
    rmSync(folder, { recursive: true });
  }
}
