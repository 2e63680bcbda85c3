// A trace as SVG panels and strips on one time axis.

import { roundUp } from '../../../units.js';
import { drawPanel, PANEL_HEIGHT, PANELS, short } from './panels.js';
import type { Recording, Sample } from './read.js';
import { drawStrip, STRIP_HEIGHT, STRIPS } from './strips.js';
import { AXIS, asText, MUTED, type Scale, text } from './svg.js';

const WIDTH = 900;
const TOP = 104;
/** Room for a heading. */
const GAP = 44;

export function drawTrace({ start, samples, events }: Recording): string {
  const duration = Math.max(samples.at(-1)?.time ?? 0, events.at(-1)?.time ?? 0, 1);
  const x: Scale = (time) => AXIS.left + (time / duration) * AXIS.width;
  const step = roundUp(duration / 10);
  const ticks = Array.from({ length: Math.floor(duration / step) + 1 }, (_, i) => i * step);
  const { rows, bottom } = drawRows(thinned(samples, duration), x);
  const title = `Connection to ${start.remote}`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 40}" width="${WIDTH}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#1f2328">`,
    `<title>${asText(title)}</title>`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(20, 30, title, 'font-size="17" font-weight="600"'),
    text(20, 50, `${samples.length} samples from ${start.date}`, MUTED),
    ...rows,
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

/** One below another, leaving out those for which the trace has nothing. */
function drawRows(samples: readonly Sample[], x: Scale): { rows: string[]; bottom: number } {
  const rows: string[] = [];
  let top = TOP;
  const add = (row: string[], height: number): void => {
    rows.push(...row);
    if (row.length > 0) top += height + GAP;
  };
  for (const panel of PANELS) add(drawPanel(panel, samples, x, top), PANEL_HEIGHT);
  for (const strip of STRIPS) add(drawStrip(strip, samples, x, top), STRIP_HEIGHT);
  return { rows, bottom: top - GAP };
}

/** At most one sample a pixel. The counters are totals, so a rate is then the mean over that pixel. */
function thinned(samples: readonly Sample[], duration: number): Sample[] {
  let next = 0;
  return samples.filter(({ time }) => {
    if (time < next) return false;
    next = time + duration / AXIS.width;
    return true;
  });
}
