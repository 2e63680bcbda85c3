// One hub of a measurement, which publishes its share when its parent says so.

import { setTimeout as sleep } from 'node:timers/promises';
import { DSPro } from '../../../dist/dspro/index.js';
import { tellParent } from '../nodes/children.mjs';
import { LOOPBACK } from '../nodes/ground.mjs';
import { publish } from '../nodes/hub-load.mjs';
import { seeded } from '../random.mjs';

const { nats, seed, peers, ...settings } = JSON.parse(process.argv[2]);
const load = { ...settings, random: seeded(seed) };
const node = await DSPro.start({ mockets: LOOPBACK, contextForwarding: false, nats });

await tellParent(node.addresses.mockets[0]);
while (node.getStatus().peers.length < peers) await sleep(50);
// Uncounted, while the code is compiled.
await publish(node, { ...load, rate: load.rate / 2, seconds: load.seconds / 2, group: 'warm-up' });
await tellParent('warm');

await tellParent(await publish(node, { ...load, group: 'counted' }));
