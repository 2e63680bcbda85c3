// One port served by two processes, each with a core and an I/O thread of its own. Linux divides
// the clients among them by address. The same option works in worker_threads.

import cluster from 'node:cluster';
import { once } from 'node:events';
import { Mocket, ServerMocket } from 'mockets';

const HOST = '127.0.0.1';

async function serve() {
  const server = new ServerMocket({ reusePort: true });
  process.send(await server.listen(Number(process.env.PORT), HOST));
  for await (const peer of server) await peer.send(true, true, `worker ${cluster.worker.id}`);
}

async function startWorker(port) {
  const [bound] = await once(cluster.fork({ PORT: port }), 'message');
  return bound;
}

async function greeting(port) {
  const client = new Mocket();
  await client.connect(HOST, port);
  const text = String(await client.receive());
  await client.close();
  return text;
}

if (cluster.isWorker) {
  await serve();
} else {
  // Start every worker before clients come: one that joins or leaves moves some to another.
  const port = await startWorker(await startWorker(0));
  const greetings = await Promise.all(Array.from({ length: 40 }, () => greeting(port)));
  for (const worker of new Set(greetings.sort())) {
    console.log(`${worker} served ${greetings.filter((text) => text === worker).length} clients`);
  }
  for (const worker of Object.values(cluster.workers)) worker.kill();
}
