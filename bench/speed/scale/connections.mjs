// What connections cost to hold and to open.

import { setTimeout as sleep } from 'node:timers/promises';
import { bytes, fineTime, percent, whole } from '../../common/format.mjs';
import { median } from '../../common/statistics.mjs';
import { rateOf } from '../usage.mjs';
import { figure, reportOf, withServer } from './scenario.mjs';

const FULL = { count: 10_000, settle: 2000, watch: 5000 };
const QUICK = { count: 100, settle: 0, watch: 200 };
const IDLE_BYTES = { most: 16 * 1024 };
const HANDSHAKE_RATE = { least: 3000 };

/** @type {import('../parts.mjs').Measure} */
export function idle({ quick }) {
  const { count, settle, watch } = quick ? QUICK : FULL;
  return withServer({ quick }, async (port, server, clients) => {
    const empty = await server.residentAfterCollection();
    const bytesEach = async () => {
      await sleep(settle);
      return ((await server.residentAfterCollection()) - empty) / count;
    };
    await clients.connect(port, 1);
    const threadsForOne = await clients.threads();
    await clients.connect(port, count - 1);
    const unused = await bytesEach();
    await clients.pingEach();
    const used = await bytesEach();
    const first = await server.sample();
    await sleep(watch);
    const load = rateOf('cpu', first, await server.sample()) / 1000;
    const warnings = (await server.troubles()).unreachable + (await clients.troubles()).unreachable;
    return reportOf([
      figure('Connections on one socket', count, whole),
      figure("Server's resident memory for each", unused, bytes, IDLE_BYTES),
      figure('The same, after an echo on each', used, bytes, IDLE_BYTES),
      figure("Server's share of a core", load, (it) => percent(it, 1), { most: 0.15 }),
      figure('Unreachable warnings', warnings, whole, { most: 0 }),
      figure('Threads of a process with one client', threadsForOne, whole),
      figure('Threads with all the clients', await clients.threads(), whole, {
        most: threadsForOne,
      }),
    ]);
  });
}

/** @type {import('../parts.mjs').Measure} */
export async function handshakes({ quick, runs }) {
  const { count } = quick ? QUICK : FULL;
  const [bound, unbound] = [[], []];
  const cold = await withServer({ quick }, async (port, server, clients) => {
    const time = async () => {
      const before = [await server.sample(), await clients.usage()];
      const elapsed = await clients.connect(port, count);
      const after = [await server.sample(), await clients.usage()];
      const cpuEach = (end) => (after[end].cpu - before[end].cpu) / count;
      await clients.pingEach();
      await server.confirm(await clients.close());
      return { rate: (count * 1000) / elapsed, server: cpuEach(0), client: cpuEach(1) };
    };
    const first = await time();
    while (bound.length < runs) {
      unbound.push(await time());
      await clients.bind(count);
      bound.push(await time());
    }
    return first;
  });
  const middle = (taken, key) => median(taken.map((run) => run[key]));
  return reportOf([
    figure('Handshakes a second', middle(bound, 'rate'), whole, HANDSHAKE_RATE),
    figure("Server's CPU time for each", middle(bound, 'server'), fineTime),
    figure("Client's CPU time for each", middle(bound, 'client'), fineTime),
    figure(
      'Handshakes a second, with each client opening its socket',
      middle(unbound, 'rate'),
      whole,
      HANDSHAKE_RATE,
    ),
    figure('The same, in processes just started', cold.rate, whole, HANDSHAKE_RATE),
  ]);
}
