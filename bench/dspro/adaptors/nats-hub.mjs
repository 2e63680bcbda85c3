// One hub of a measurement, which publishes its share when its parent says so.

import { setTimeout as sleep } from 'node:timers/promises';
import { DSPro } from '../../../dist/dspro/index.js';
import { now } from '../../common/clock.mjs';
import { tellParent } from '../nodes/children.mjs';
import { at, LOOPBACK } from '../nodes/ground.mjs';
import { publish } from '../nodes/hub.mjs';
import { seeded } from '../random.mjs';

const { nats, seed, peers, lanes, rate, seconds, share } = JSON.parse(process.argv[2]);
const random = seeded(seed);
const node = await DSPro.start({ mockets: LOOPBACK, contextForwarding: false, nats });

let matching = 0;
function place() {
  const matches = random() < share;
  const aside = (matches ? 0 : lanes.spacing / 2) + random() - 0.5;
  matching += Number(matches);
  return at(lanes.length * random(), lanes.spacing * Math.floor(lanes.count * random()) + aside);
}

await tellParent(node.addresses.mockets[0]);
while (node.getStatus().peers.length < peers) await sleep(50);
// Uncounted, while the code is compiled.
await publish(node, { rate: rate / 2, seconds: seconds / 2, place, group: 'warm-up' });
await tellParent('warm');

matching = 0;
const [start, usage] = [now(), process.cpuUsage()];
await publish(node, { rate, seconds, place, group: 'counted' });
const { user, system } = process.cpuUsage(usage);
await tellParent({ matching, processor: (user + system) / 1000 / (now() - start) });
