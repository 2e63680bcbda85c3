// One node sends another what lies on its way.

import { once } from 'node:events';
import { DSPro } from 'mockets/dspro';

const [mockets, bridge] = [
  { port: 0, interfaces: ['127.0.0.1'] },
  { latitude: 46.52, longitude: 8.324 },
];

const base = await DSPro.start({ nodeId: 'base', mockets });
const metadata = { dataName: 'Bridge is out', ...bridge };
await base.addMessage({ group: 'reports', metadata, data: 'Use the ford.' });

const peers = base.addresses.mockets;
const team = await DSPro.start({ nodeId: 'team', mockets: { ...mockets, peers } });
team.context.registerPath({
  id: 'valley',
  waypoints: [{ latitude: 46.5, longitude: 8.3 }, bridge],
});
team.context.setCurrentPath('valley');

const [message] = await once(team, 'metadata');
console.log(`${message.metadata.dataName}: ${await team.getData(message.dataId)}`);
await Promise.all([team.close(), base.close()]);
