// The model's timing is tested on a virtual clock, in mockets-sim. Here each option must reach it,
// so these assert only what a busy machine cannot change: what is dropped, and least delays.

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Relay } from 'mockets/sim';
import { expect, onTestFinished, test } from 'vitest';
import { HOST, newRelay, udpSocket, until } from './helpers.js';

const HOUR = 3_600_000;

function file(content) {
  const folder = mkdtempSync(join(tmpdir(), 'mockets-sim-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'link'), content);
  return join(folder, 'link');
}

/** A client and an echoing server. A datagram is 1500 bytes with its headers. */
async function echoThrough(options) {
  const [server, client] = [await udpSocket(), await udpSocket()];
  server.on('message', (message, { port }) => server.send(message, port, HOST));
  const relay = newRelay(server.address().port, options);
  const send = () => client.send(Buffer.alloc(1472), relay.port, HOST);
  return {
    relay,
    async offer(count) {
      const total = relay.traffic().toServer.datagrams + count;
      for (let i = 0; i < count; i++) send();
      await until(() => relay.traffic().toServer.datagrams === total);
    },
    async roundTrip() {
      const sent = performance.now();
      send();
      await new Promise((resolve) => client.once('message', resolve));
      return performance.now() - sent;
    },
  };
}

test.each([
  ['a recording', () => ({ toServer: { recording: file('150\n') } })],
  ['a recording by URL', () => ({ toClient: { recording: pathToFileURL(file('150\n')) } })],
  ['a recording in UTF-16', () => ({ recording: file(Buffer.from('\ufeff150\r\n', 'utf16le')) })],
  ['recorded delays', () => ({ delays: file('75.5\n') })],
  ['a batch', () => ({ toServer: { batch: 150, delay: 1 } })],
  ['a turnaround each way', () => ({ turnaround: 75 })],
  ['a slow way back', () => ({ toClient: { bitsPerSecond: 80_000 } })],
  ['a scheduled delay', () => ({ schedule: [{ at: 0, delay: 75 }] })],
])('%s holds a datagram up', async (_, options) => {
  const { roundTrip } = await echoThrough(options());
  expect(await roundTrip()).toBeGreaterThan(149);
});

test('a policer passes its bucket, and null removes it', async () => {
  const { relay, offer } = await echoThrough({ policer: { bitsPerSecond: 1, bucket: 4500 } });
  await offer(10);
  relay.reshape({ policer: null });
  await offer(10);
  expect(relay.traffic().toServer).toMatchObject({ overflowed: 7, lost: 0 });
});

test('one direction takes precedence, and keeps its setting through other changes', async () => {
  const { relay, offer } = await echoThrough({
    loss: 1,
    toServer: { loss: 0 },
    toClient: { loss: undefined },
  });
  relay.reshape({ delay: 1 });
  await offer(5);
  await until(() => relay.traffic().toClient.lost === 5);
  expect(relay.traffic().toServer.lost).toBe(0);
});

test('a schedule counts from the first datagram, and outlasts reshape', async () => {
  const schedule = [
    { at: HOUR, outage: false },
    { at: 100, outage: true },
  ];
  const { relay, offer } = await echoThrough({ schedule });
  await new Promise((resolve) => setTimeout(resolve, 150));
  relay.reshape({ jitter: 1 });
  await offer(1);
  await new Promise((resolve) => setTimeout(resolve, 150));
  await offer(3);
  expect(relay.traffic().toServer.lost).toBe(3);
  relay.reshape({ outage: undefined });
  await offer(3);
  expect(relay.traffic().toServer.lost).toBe(3);
});

test('a rate takes the place of a recording', async () => {
  const stalled = { recording: file(`${HOUR}\n`) };
  const rate = { bitsPerSecond: 1e9 };
  const { relay, roundTrip } = await echoThrough({ ...stalled, toClient: rate });
  relay.reshape({ toServer: rate });
  await roundTrip();
  expect(relay.traffic().toClient.datagrams).toBe(1);
});

test('a change that cannot be read names the file and line, and changes nothing', async () => {
  const { relay, offer } = await echoThrough({});
  const change = { outage: true, toClient: { recording: file('5\n3\n') } };
  expect(() => relay.reshape(change)).toThrow(/link": line 2 is "3", but must be a time/);
  await offer(1);
  expect(relay.traffic().toServer.lost).toBe(0);
});

test.each([
  [{ recording: 'no-such.trace' }, 'cannot use the recording "no-such.trace"'],
  [{ recording: [1, 2] }, 'recording must be a path or file URL'],
  [{ recording: 'a', bitsPerSecond: 5 }, 'both recording and bitsPerSecond'],
  [{ policer: { bitsPerSecond: 5 } }, 'policer needs both'],
  [{ policer: { bitsPerSecond: 5, bucket: -1 } }, 'policer.bucket must be'],
  [{ turnaround: -1 }, 'turnaround must be'],
  [{ toClient: { rate: 5 } }, "options.toClient has the unknown key 'rate'"],
  [{ toServer: null }, 'options.toServer must be an object'],
  [{ schedule: {} }, 'schedule must be an array'],
  [{ schedule: [{ loss: 1 }] }, 'schedule[0].at must be a number'],
  [{ schedule: [{ at: 1, loss: 2 }] }, 'loss must be from 0 to 1'],
])('%j is refused', (options, complaint) => {
  expect(() => new Relay(9, options)).toThrow(complaint);
});
