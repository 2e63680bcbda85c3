// A trace as four SVG panels on one time axis.

import { printable } from '../../../config/index.js';
import { formatBytes, formatRate, roundUp } from '../../../units.js';
import type { Recording, Sample } from './read.js';

const WIDTH = 900;
const PLOT = { left: 96, width: 780, top: 104, height: 120, pitch: 172 };
const COLOURS = ['#0b63ce', '#c2570c'];
const MUTED = 'fill="#59636e"';

/** A value for the time between two samples. */
type Reading = (now: Sample, before: Sample) => number;
type Scale = (value: number) => number;

interface Panel {
  readonly title: string;
  readonly format: (value: number) => string;
  readonly series: Readonly<Record<string, Reading>>;
}

const perSecond =
  (counter: keyof Sample, factor = 1): Reading =>
  (now, before) =>
    ((now[counter] - before[counter]) * factor * 1000) / (now.time - before.time);

const short = (value: number): number => Number(value.toPrecision(3));

const PANELS: readonly Panel[] = [
  {
    title: 'Rate',
    format: formatRate,
    series: {
      'sent, on the wire': perSecond('sentWireByteCount', 8),
      'received, as messages': perSecond('receivedByteCount', 8),
    },
  },
  {
    title: 'Round trip',
    format: (value) => `${short(value)} ms`,
    series: { smoothed: (now) => now.estimatedRTT },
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

export function drawTrace({ start, samples, events }: Recording): string {
  const duration = Math.max(samples.at(-1)?.time ?? 0, events.at(-1)?.time ?? 0, 1);
  const x: Scale = (time) => PLOT.left + (time / duration) * PLOT.width;
  const bottom = PLOT.top + PLOT.pitch * (PANELS.length - 1) + PLOT.height;
  const step = roundUp(duration / 10);
  const ticks = Array.from({ length: Math.floor(duration / step) + 1 }, (_, i) => i * step);
  const shown = thinned(samples, duration);
  const title = `Connection to ${start.remote}`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 40}" width="${WIDTH}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#1f2328">`,
    `<title>${asText(title)}</title>`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(20, 30, title, 'font-size="17" font-weight="600"'),
    text(20, 50, `${samples.length} samples from ${start.date}`, MUTED),
    ...PANELS.flatMap((panel, i) => drawPanel(panel, shown, x, PLOT.top + i * PLOT.pitch)),
    ...ticks.map((time) =>
      text(x(time), bottom + 20, `${short(time / 1000)} s`, `text-anchor="middle" ${MUTED}`),
    ),
    ...events.flatMap(({ time, event }, i) => [
      `<path d="M${x(time).toFixed(1)} 58V${bottom}" stroke="#8c959f" stroke-dasharray="3 4"/>`,
      text(x(time) - 4, 66 + (i % 2) * 12, event, `text-anchor="end" ${MUTED}`),
    ]),
    '</svg>\n',
  ].join('\n');
}

function drawPanel(panel: Panel, samples: readonly Sample[], x: Scale, top: number): string[] {
  const lines = Object.entries(panel.series).map(([name, read]) => ({
    name,
    points: samples
      .slice(1)
      .map((now, i) => ({ time: now.time, value: read(now, samples[i] as Sample) }))
      .filter(({ value }) => value >= 0),
  }));
  const values = lines.flatMap(({ points }) => points.map(({ value }) => value));
  const highest = roundUp(Math.max(0, ...values));
  const y: Scale = (value) => top + PLOT.height * (1 - value / highest);
  return [
    text(PLOT.left, top - 10, panel.title, 'font-size="13" font-weight="600"'),
    ...[0, highest / 2, highest].flatMap((value) => [
      `<path d="M${PLOT.left} ${y(value)}h${PLOT.width}" stroke="#e3e7eb"/>`,
      text(PLOT.left - 8, y(value) + 4, panel.format(value), `text-anchor="end" ${MUTED}`),
    ]),
    ...lines.flatMap(({ name, points }, i) => {
      const path = points.map(({ time, value }) => `${x(time).toFixed(1)},${y(value).toFixed(1)}`);
      return [
        text(PLOT.left + 100 + i * 140, top - 10, name, `fill="${COLOURS[i]}"`),
        `<polyline points="${path.join(' ')}" fill="none" stroke="${COLOURS[i]}" stroke-width="1.5" stroke-linejoin="round"/>`,
      ];
    }),
  ];
}

/** At most one sample a pixel. The counters are totals, so a rate is then the mean over that pixel. */
function thinned(samples: readonly Sample[], duration: number): Sample[] {
  let next = 0;
  return samples.filter(({ time }) => {
    if (time < next) return false;
    next = time + duration / PLOT.width;
    return true;
  });
}

function text(x: number, y: number, content: string, style: string): string {
  return `<text x="${x.toFixed(1)}" y="${y}" ${style}>${asText(content)}</text>`;
}

function asText(content: string): string {
  return printable(content).replace(/[<>&]/g, (character) => `&#${character.charCodeAt(0)};`);
}
