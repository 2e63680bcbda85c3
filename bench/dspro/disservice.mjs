// What one message to ten receivers costs on a lossy channel. Needs root, iproute2 and nftables.

import { oneToMany, RECEIVERS } from './adaptors/one-to-many.mjs';
import { RadioNet } from './adaptors/radio-net.mjs';

for (const [how, loss] of [
  ['disseminate', 0],
  ['disseminate', 10],
  ['publish', 10],
]) {
  const net = new RadioNet();
  try {
    const { intact, sentBytes, seconds } = await oneToMany(net, { how, loss });
    const cost = `${(sentBytes / 1e6).toFixed(2)} MB sent, ${seconds.toFixed(1)} s`;
    console.log(`${how} at ${loss}% loss: ${intact} of ${RECEIVERS} intact, ${cost}`);
  } finally {
    net.close();
  }
}
