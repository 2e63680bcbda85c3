import { once } from 'node:events';
import { expect, test } from 'vitest';
import { KiB, MiB, newRelay, pattern, range, until } from '../mocket/helpers.js';
import { readAll, readText } from '../stream/helpers.js';
import { isUnix } from '../system.js';
import { at, echo, listening, tcpClient, tcpServer } from './helpers.js';

const startServer = (target, port = 0) =>
  listening(`tunnel server --listen ${at(port)} --to ${at(target)}`);
const startClient = (port) => listening(`tunnel client --listen 0 --to ${at(port)}`);
const ask = (port, question) => readText(tcpClient(port).end(question));

test('100 connections run at once on one Mocket, beside one that is stalled', async () => {
  const sockets = [];
  const target = await tcpServer((socket) => sockets.push(socket));
  const server = await startServer(target);
  const client = await startClient(newRelay(server.port, { loss: 0.02, delay: 2 }).port);
  expect(client.output.stderr).toContain('Listening on 127.0.0.1:');

  const flood = pattern(64 * MiB);
  const stalled = tcpClient(client.port);
  const source = await until(() => sockets.pop());
  let written = 0;
  const writeMore = () => {
    const part = flood.subarray(written, written + 64 * KiB);
    written += part.length;
    if (part.length > 0) source.write(part, writeMore);
  };
  writeMore();

  const bodies = range(100).map((seed) => pattern(50 * KiB + seed, seed));
  const answers = Promise.all(bodies.map((body) => readAll(tcpClient(client.port).end(body))));
  await until(() => sockets.length === 100);
  sockets.forEach(echo);
  expect((await answers).filter((answer, index) => !answer.equals(bodies[index]))).toEqual([]);

  expect(written).toBeLessThan(flood.length);
  const length = written;
  written = flood.length;
  source.end();
  expect((await readAll(stalled)).equals(flood.subarray(0, length))).toBe(true);
  expect(client.output.stderr.match(/^Connected/gm)).toHaveLength(1);
});

test.runIf(isUnix)('a failure at either end is a reset at the other, never an end', async () => {
  const sockets = [];
  const server = await startServer(await tcpServer((socket) => sockets.push(socket)));
  const client = await startClient(server.port);
  for (const fails of ['near', 'far']) {
    const ends = { near: tcpClient(client.port), far: await until(() => sockets.pop()) };
    const reading = readAll(ends[fails === 'near' ? 'far' : 'near']);
    ends[fails].resetAndDestroy();
    await expect(reading).rejects.toMatchObject({ code: 'ECONNRESET' });
  }
  const cutOff = once(tcpClient(client.port), 'error');
  await until(() => sockets.pop());
  expect(await server.kill('SIGINT')).toMatchObject({ code: 130 });
  expect(await cutOff).toMatchObject([{ code: 'ECONNRESET' }]);
});

test('the client waits for its server, and reconnects when that is killed and restarted', async () => {
  const target = await tcpServer(echo);
  const first = await startServer(target);
  const relay = newRelay(first.port, { outage: true });
  const client = await startClient(relay.port);
  const early = ask(client.port, 'early');
  await until(() => relay.traffic().toServer.lost > 0);
  relay.reshape({ outage: false });
  expect(await early).toBe('early');

  await first.kill('SIGKILL');
  await client.says('No answer from');
  const late = ask(client.port, 'late');
  await startServer(target, first.port);
  expect(await late).toBe('late');
  expect(client.output.stderr).toContain('the server has restarted');
  if (isUnix) expect(await client.kill('SIGINT')).toMatchObject({ code: 130 });
});

test('a target that refuses is named at both ends', async () => {
  // A connection's own port is held for it, and nothing listens there.
  const holder = tcpClient(await tcpServer(echo));
  await once(holder, 'connect');
  const server = await startServer(holder.localPort);
  const client = await startClient(server.port);
  await once(tcpClient(client.port).resume(), 'error');
  await server.says(/warning: cannot connect to 127.0.0.1:\d+: connection refused/);
  await client.says('warning: the server cannot connect to its target');
});
