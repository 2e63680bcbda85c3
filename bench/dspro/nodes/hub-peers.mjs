// All the peers of a hub, as whole nodes in one process.

import { setTimeout as sleep } from 'node:timers/promises';
import { DSPro } from '../../../dist/dspro/index.js';
import { now } from '../../common/clock.mjs';
import { percentile } from '../../common/statistics.mjs';
import { tellParent } from './children.mjs';
import { at, following, LOOPBACK, times } from './ground.mjs';

const MOVE_INTERVAL = 5000;
const GRACE = 10_000;
const DATA_GRACE = 1000;

const { hub, count, spacing, length } = JSON.parse(process.argv[2]);
const delays = [];
const arrivals = [];

const nodes = [];
for (let lane = 0; lane < count; lane++) {
  const route = following(times(11, (i) => at((length * i) / 10, spacing * lane)));
  const node = await DSPro.start({ ...route, mockets: { ...LOOPBACK, peers: [hub] } });
  node.on('metadata', ({ id, group, metadata }) => {
    if (group !== 'counted') return;
    delays.push(now() - metadata.due);
    arrivals.push({ node, id });
  });
  nodes.push(node);
}

// Each in turn moves far enough to be matched against the store again.
let moves = 0;
setInterval(() => {
  const lane = moves % count;
  const east = (0.15 * Math.ceil(++moves / count)) % length;
  nodes[lane].context.setCurrentPosition(at(east, spacing * lane));
}, MOVE_INTERVAL / count);

const published = await tellParent('ready');
for (const end = now() + GRACE; delays.length < published && now() < end; ) await sleep(50);
// The data of the last ones is a round trip behind.
await sleep(DATA_GRACE);
const received = arrivals.filter(({ node, id }) => !node.getChunks(id).hasMoreChunks).length;
await tellParent({ received, delays: [50, 99].map((p) => percentile(delays, p)) });
