// One flood, kept up for long or through a stall.

import { setTimeout as sleep } from 'node:timers/promises';
import { lineChart } from '../../common/charts.mjs';
import { now, sleepUntil } from '../../common/clock.mjs';
import { byteRate, bytes, fineTime, percent, whole } from '../../common/format.mjs';
import { median } from '../../common/statistics.mjs';
import { rateOf } from '../usage.mjs';
import { FLOOD_SIZE, figure, reportOf, withServer } from './scenario.mjs';

const SAMPLES = 120;
/** V8 would otherwise take minutes to grow its young generation to this, Node 20's ceiling. */
const FULL_GROWN = ['--min-semi-space-size=16', '--max-semi-space-size=16'];

/**
 * Compares the last quarter with the second, by when the heap has found its size.
 * @param {string} end
 * @param {number[]} residents
 */
function drift(end, residents) {
  const quarter = (index) => median(residents.slice((index * SAMPLES) / 4).slice(0, SAMPLES / 4));
  return [
    figure(`${end}'s memory in the second quarter`, quarter(1), bytes),
    figure(`${end}'s memory in the last quarter`, quarter(3), bytes),
    figure(`${end}'s growth`, quarter(3) / quarter(1) - 1, (it) => percent(it, 1), { most: 0.1 }),
  ];
}

/** @type {import('../parts.mjs').Measure} */
export function soak({ quick, seconds }) {
  return withServer({ quick, flags: FULL_GROWN }, async (port, server, clients) => {
    const span = seconds * 1000;
    await clients.connect(port, 1);
    await clients.startFlood(FLOOD_SIZE);
    const [start, received, sent] = [now(), [], []];
    while (received.length < SAMPLES) {
      await sleepUntil(start + (span * (received.length + 1)) / SAMPLES);
      received.push(await server.sample());
      sent.push(await clients.usage());
    }
    const residents = {
      Sender: sent.map(({ resident }) => resident),
      Receiver: received.map(({ resident }) => resident),
    };
    const { text, data } = reportOf([
      figure('Length of the flood', span, fineTime),
      figure('Throughput', rateOf('bytes', received[0], received.at(-1)), byteRate),
      ...Object.entries(residents).flatMap(([end, values]) => drift(end, values)),
    ]);
    const hint = `Resident memory from the start of the flood to its end, after ${fineTime(span)}.`;
    const plot = lineChart('Memory under a flood', hint, residents, bytes);
    return { text, data: { ...data, residents }, plots: { resident: plot } };
  });
}

/** @type {import('../parts.mjs').Measure} */
export function blocked({ quick }) {
  const [stall, margin] = quick ? [200, 50] : [5000, 500];
  return withServer({ quick }, async (port, server, clients) => {
    await clients.connect(port, 1);
    await clients.startFlood(FLOOD_SIZE);
    await sleep(margin);
    const figures = [figure('Length of each stall', stall, fineTime)];
    for (const [name, end, peer] of [
      ['Receiver', server, clients],
      ['Sender', clients, server],
    ]) {
      const [sentBefore, peerBefore] = [await clients.troubles(), await peer.troubles()];
      await end.block(stall);
      await sleep(margin);
      const [sent, { unreachable }] = [await clients.troubles(), await peer.troubles()];
      const repeats = sent.retransmitted - sentBefore.retransmitted;
      const warnings = unreachable - peerBefore.unreachable;
      figures.push(
        figure(`${name} blocked: packets retransmitted`, repeats, whole, {
          most: (sent.packets - sentBefore.packets) / 100,
        }),
        figure(`${name} blocked: unreachable warnings`, warnings, whole, { most: 0 }),
      );
    }
    return reportOf(figures);
  });
}
