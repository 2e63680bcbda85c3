// A base holds two reports. A team says where it is going, and is sent the one on its way.

import { once } from 'node:events';
import { DSPro } from 'mockets/dspro';

const loopback = { port: 0, interfaces: ['127.0.0.1'] };
const base = await DSPro.start({ nodeId: 'base', mockets: loopback });
const report = (dataName, latitude, longitude, data) =>
  base.addMessage({ group: 'reports', metadata: { dataName, latitude, longitude }, data });

const far = await report('Rockfall', 47.1, 9.5, 'The pass is closed.');
await report('Bridge is out', 46.52, 8.324, 'Use the ford.');

const waypoints = [
  { latitude: 46.5, longitude: 8.3 },
  { latitude: 46.55, longitude: 8.36 },
];
const team = await DSPro.start({
  nodeId: 'team',
  mockets: { ...loopback, peers: base.addresses.mockets },
  route: { id: 'valley', waypoints, current: true },
});

const [{ id, metadata }] = await once(team, 'metadata');
console.log(`${metadata.dataName}: ${await team.getData(id)}`);
console.log(`Rockfall: ${base.explain(far, 'team').state}`);

await Promise.all([team.close(), base.close()]);
