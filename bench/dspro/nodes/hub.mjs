// One node that takes in publications while it serves many peers, over Mockets on loopback.

import { fork } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { DSPro } from '../../../dist/dspro/index.js';
import { now } from '../../common/clock.mjs';
import { percent, time, whole } from '../../common/format.mjs';
import { seeded } from '../random.mjs';
import { answerOf } from './children.mjs';
import { at, LOOPBACK } from './ground.mjs';

const DATA_BYTES = 256;
/** Routes are so many kilometres apart and long, so that each publication matches one peer. */
const LANES = { spacing: 5, length: 20 };
const CONNECT_LIMIT = 60_000;

/** @param {{ quick?: boolean, seed: number }} options */
export async function measure({ quick, seed }) {
  const load = quick
    ? { count: 5, rate: 100, seconds: 1 }
    : { count: 200, rate: 2000, seconds: 15 };
  const rows = [
    [
      'Store',
      'Mode',
      'Taken in',
      'Delivered',
      'Median delay',
      '99th percentile',
      'Processor',
      'Longest pause',
    ],
  ];
  for (const [persistent, replication] of [
    [false, 'metadata'],
    [false, 'data'],
    [true, 'data'],
  ]) {
    rows.push(await run({ ...load, persistent, replication }, seeded(seed)));
  }
  return rows;
}

async function run({ count, rate, seconds, persistent, replication }, random) {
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
    const place = () =>
      at(LANES.length * random(), LANES.spacing * Math.floor(count * random()) + random() - 0.5);
    // Uncounted, while the code is compiled.
    await publish(node, { rate: rate / 2, seconds: seconds / 3, place, group: 'warm-up' });

    const pauses = monitorEventLoopDelay({ resolution: 1 });
    pauses.enable();
    const [start, usage] = [now(), process.cpuUsage()];
    await publish(node, { rate, seconds, place, group: 'counted' });
    const elapsed = now() - start;
    const { user, system } = process.cpuUsage(usage);
    const { received, delays } = await answerOf(peers, rate * seconds);
    pauses.disable();
    return [
      persistent ? 'disk' : 'memory',
      replication,
      `${whole((1000 * rate * seconds) / elapsed)}/s`,
      percent(received / (rate * seconds), 1),
      ...delays.map(time),
      percent((user + system) / 1000 / elapsed),
      time(pauses.max / 1e6),
    ];
  } finally {
    peers.kill();
    await node.close();
    rmSync(folder, { recursive: true });
  }
}

/** Each message bears the time when it was due, so that falling behind counts as delay. */
async function publish(node, { rate, seconds, place, group }) {
  const start = now();
  const data = randomBytes(DATA_BYTES);
  const stored = [];
  for (let i = 0; i < rate * seconds; i++) {
    const due = start + (1000 * i) / rate;
    if (due > now()) await sleep(due - now());
    const metadata = { ...place(), due: Math.min(due, now()) };
    stored.push(node.addMessage({ group, metadata, data }));
  }
  await Promise.all(stored);
}
