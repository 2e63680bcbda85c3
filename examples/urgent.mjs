// An alert overtakes a map that is already on its way, over an emulated radio link.

import { Mocket, ServerMocket } from 'mockets';
import { Relay } from 'mockets/sim';

const server = new ServerMocket();
const port = await server.listen(0, '127.0.0.1');
const radio = new Relay(port, { bitsPerSecond: 256_000, delay: 50, loss: 0.05 });

const mocket = new Mocket();
await mocket.connect('127.0.0.1', radio.port);
const peer = await server.accept();

// A sequenced flow never overtakes itself, so these go unsequenced.
const sender = mocket.getSender(true, false);
const start = performance.now();
await sender.send('map'.padEnd(60_000), { priority: 1 });
await sender.send('alert', { priority: 255 });

for (let count = 0; count < 2; count++) {
  const name = String(await peer.receive()).trim();
  console.log(`${name} after ${Math.round(performance.now() - start)} ms`);
}
await Promise.all([mocket.close(), peer.close(), server.close()]);
radio.close();
