import { expect, test } from 'vitest';
import { HOST, runConnected, startNode } from './helpers.js';

const quietExit = (stdout) => ({ code: 0, stdout, stderr: '' });

test('a program that closes everything exits by itself', async () => {
  const result = await runConnected(`
    for (const end of [client, peer]) end.on('message', () => {}).on('unreachable', () => {});
    peer.receive(3_600_000).catch(() => console.log('closed'));
    await client.close();
    await server.close();`);
  expect(result).toEqual(quietExit('closed\n'));
});

test.each([
  ['a listening server', 'client.destroy(); peer.destroy();', 'server.close()'],
  ['a connection', 'await server.close(); peer.unref();', 'client.destroy()'],
  ['an accepted connection', 'await server.close(); client.unref();', 'peer.destroy()'],
  [
    'a server referenced again',
    'client.unref(); peer.unref(); server.unref().ref();',
    'server.close()',
  ],
])('%s keeps the process alive', async (_, closeTheRest, closeIt) => {
  const result = await runConnected(`${closeTheRest}
    setTimeout(() => { console.log('alive'); ${closeIt}; }, 100).unref();`);
  expect(result).toEqual(quietExit('alive\n'));
});

test('unreferenced, they let it exit', async () => {
  const result = await runConnected('for (const each of [server, client, peer]) each.unref();');
  expect(result).toEqual(quietExit(''));
});

test('require() gives the same classes as import', async () => {
  const script = `
    const { Mocket } = require('mockets');
    const { Relay } = require('mockets/sim');
    import('mockets').then((imported) => console.log(imported.Mocket === Mocket, Relay.name));`;
  const { code, stdout } = await startNode(['--eval', script]).ended;
  expect([code, stdout]).toEqual([0, 'true Relay\n']);
});

test('a worker thread has connections of its own, and can be terminated mid-traffic', async () => {
  const inWorker = `
    import { workerData } from 'node:worker_threads';
    const { Mocket } = await import(workerData.entry);
    const mocket = new Mocket();
    await mocket.connect('${HOST}', workerData.port);
    for (;;) await mocket.send(true, true, 'from a worker');`;
  const result = await runConnected(`
    const { Worker } = await import('node:worker_threads');
    const worker = new Worker(new URL(${JSON.stringify(`data:text/javascript,${encodeURIComponent(inWorker)}`)}), {
      workerData: { entry: import.meta.resolve('mockets'), port: server.getLocalPort() },
      execArgv: [],
    });
    const visitor = await server.accept();
    console.log(String(await visitor.receive()));
    await worker.terminate();
    visitor.destroy();
    console.log(await client.getSender(true, true).deliver('the main thread carries on'));
    await Promise.all([client.close(), server.close()]);`);
  expect(result).toEqual(quietExit('from a worker\ndelivered\n'));
});
