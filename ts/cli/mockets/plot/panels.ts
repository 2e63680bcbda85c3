// The figures of a connection over time, as panels of lines.

import { formatBytes, formatRate, roundUp } from '../../../units.js';
import type { Sample } from './read.js';
import { AXIS, heading, MUTED, type Scale, text } from './svg.js';

export const PANEL_HEIGHT = 120;
const COLOURS = ['#0b63ce', '#c2570c'];

/** A value for the time between two samples. It is negative if unknown. */
type Reading = (now: Sample, before: Sample) => number;
type Counter = keyof Sample & `${string}Count`;

export interface Panel {
  readonly title: string;
  readonly format: (value: number) => string;
  readonly series: Readonly<Record<string, Reading>>;
}

const perSecond =
  (counter: Counter, factor = 1): Reading =>
  (now, before) =>
    ((now[counter] - before[counter]) * factor * 1000) / (now.time - before.time);

export const short = (value: number): number => Number(value.toPrecision(3));

export const PANELS: readonly Panel[] = [
  {
    title: 'Rate',
    format: formatRate,
    series: {
      'sent, on the wire': perSecond('sentWireByteCount', 8),
      'received, as messages': perSecond('receivedByteCount', 8),
    },
  },
  {
    // Apart from the rates, since a sender with little to say may be allowed far more than it uses.
    title: 'Pacing',
    format: formatRate,
    series: {
      'pacing rate': (now) => now.pacingRate * 8,
      'estimated bandwidth': (now) => now.estimatedBandwidth * 8,
    },
  },
  {
    title: 'Round trip',
    format: (value) => `${short(value)} ms`,
    series: { smoothed: (now) => now.estimatedRTT, minimum: (now) => now.minimumRTT },
  },
  {
    title: 'Window',
    format: formatBytes,
    series: {
      'congestion window': (now) => now.congestionWindow,
      'in flight': (now) => now.bytesInFlight,
    },
  },
  {
    title: 'Losses',
    format: (value) => `${short(value)}/s`,
    series: {
      'datagrams lost': perSecond('lostPacketCount'),
      repeated: perSecond('retransmittedPacketCount'),
    },
  },
];

/** Nothing, if the trace has none of its figures. */
export function drawPanel(
  panel: Panel,
  samples: readonly Sample[],
  x: Scale,
  top: number,
): string[] {
  const series = Object.entries(panel.series).map(([name, read], i) => ({
    name,
    colour: COLOURS[i] as string,
    points: samples
      .slice(1)
      .map((now, i) => ({ time: now.time, value: read(now, samples[i] as Sample) }))
      .filter(({ value }) => value >= 0),
  }));
  const lines = series.filter(({ points }) => points.length > 0);
  if (lines.length === 0) return [];
  const values = lines.flatMap(({ points }) => points.map(({ value }) => value));
  const highest = roundUp(Math.max(0, ...values));
  const y: Scale = (value) => top + PANEL_HEIGHT * (1 - value / highest);
  return [
    ...heading(top, panel.title, new Map(lines.map(({ name, colour }) => [name, colour]))),
    ...[0, highest / 2, highest].flatMap((value) => [
      `<path d="M${AXIS.left} ${y(value)}h${AXIS.width}" stroke="#e3e7eb"/>`,
      text(AXIS.left - 8, y(value) + 4, panel.format(value), `text-anchor="end" ${MUTED}`),
    ]),
    ...lines.map(({ colour, points }) => {
      const path = points.map(({ time, value }) => `${x(time).toFixed(1)},${y(value).toFixed(1)}`);
      return `<polyline points="${path.join(' ')}" fill="none" stroke="${colour}" stroke-width="1.5" stroke-linejoin="round"/>`;
    }),
  ];
}
