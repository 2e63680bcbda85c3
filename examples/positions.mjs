// While the link is down, each position replaces the last and a stale message expires. When it
// is back, only what is still worth having arrives.

import { Mocket, ServerMocket } from 'mockets';
import { Relay } from 'mockets/sim';

const POSITION = 1; // a tag

const server = new ServerMocket();
const link = new Relay(await server.listen(0, '127.0.0.1'));
const mocket = new Mocket();
await mocket.connect('127.0.0.1', link.port);
const peer = await server.accept();
const sender = mocket.getSender(true, false);

link.reshape({ outage: true });
for (let kilometre = 1; kilometre <= 100; kilometre++) {
  await sender.replace(`at km ${kilometre}`, POSITION);
}
console.log('"turn left now" has', await sender.deliver('turn left now', { ttl: 1000 }));
link.reshape({ outage: false });

await Promise.all([mocket.close(), server.close()]);
for await (const message of peer) console.log(`received "${message}"`);
link.close();
