// What one message to ten receivers costs on a lossy channel. Needs root, iproute2 and nftables.

import { oneToMany, RECEIVERS } from './adaptors/one-to-many.mjs';
import { RadioNet } from './adaptors/radio-net.mjs';

const megabytes = (bytes) => `${(bytes / 1e6).toFixed(2)} MB`;

for (const [how, config] of [
  ['disseminate', { contextForwarding: false }],
  ['disseminate', {}],
  ['publish', {}],
]) {
  const net = new RadioNet();
  try {
    const { intact, meetingBytes, sentBytes, seconds } = await oneToMany(net, {
      how,
      loss: 10,
      config,
    });
    const cost = `${megabytes(sentBytes)} in all, ${megabytes(meetingBytes)} to meet, ${seconds.toFixed(1)} s`;
    console.log(`${how} with ${JSON.stringify(config)}: ${intact} of ${RECEIVERS} intact, ${cost}`);
  } finally {
    net.close();
  }
}
