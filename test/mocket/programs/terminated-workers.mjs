// Starts workers that flood or converse, and terminates each at a different point. The main thread
// never loads the addon. It prints what is left of them, where the system can tell.

import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

async function traffic(round) {
  const { Mocket, ServerMocket } = await import('mockets');
  const [server, client] = [new ServerMocket(), new Mocket()];
  await client.connect('127.0.0.1', await server.listen(0, '127.0.0.1'));
  const peer = await server.accept();
  const isFlood = round % 2 === 0;
  let count = 0;
  peer.on('message', (message) => {
    if (count++ === round % 50) parentPort.postMessage('now');
    if (!isFlood) peer.send(true, true, message);
  });
  client.on('message', (message) => client.send(true, true, message));
  do await client.send(true, true, Buffer.alloc(isFlood ? 20_000 : 10));
  while (isFlood);
}

function count(folder, isCounted) {
  const isThere = (name) => existsSync(`${folder}/${name}`) && isCounted(`${folder}/${name}`);
  return existsSync(folder) ? readdirSync(folder).filter(isThere).length : 0;
}

const sockets = () => count('/proc/self/fd', (path) => readlinkSync(path).startsWith('socket:'));
const threads = () =>
  count('/proc/self/task', (path) => readFileSync(`${path}/comm`, 'utf8').startsWith('mockets'));

if (isMainThread) {
  const before = sockets();
  let workers = 0;
  for (; workers < Number(process.argv[2]); workers++) {
    const worker = new Worker(import.meta.filename, { workerData: workers });
    await once(worker, 'message');
    await worker.terminate();
  }
  console.log(JSON.stringify({ workers, threads: threads(), sockets: sockets() - before }));
} else {
  await traffic(workerData);
}
