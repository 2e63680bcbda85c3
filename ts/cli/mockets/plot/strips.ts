// The states of a connection over time, as strips of colour. A state is any word that the trace
// gives, since the controller's phases differ between releases.

import type { Sample } from './read.js';
import { heading, type Scale } from './svg.js';

export const STRIP_HEIGHT = 14;
const COLOURS = ['#0b63ce', '#c2570c', '#1a7f37', '#8250df', '#0e7f8c', '#9a6700', '#cf222e'];
/** For states beyond the colours. */
const OTHER = '#59636e';

export interface Strip {
  readonly title: string;
  readonly state: 'congestionPhase' | 'limitedBy';
}

export const STRIPS: readonly Strip[] = [
  { title: 'Phase', state: 'congestionPhase' },
  { title: 'Limited by', state: 'limitedBy' },
];

interface Span {
  readonly state: string | undefined;
  readonly from: number;
  to: number;
}

/** Nothing, if the trace does not have the state. */
export function drawStrip(
  strip: Strip,
  samples: readonly Sample[],
  x: Scale,
  top: number,
): string[] {
  const colours = new Map<string, string>();
  const boxes: string[] = [];
  for (const { state, from, to } of spansOf(samples, strip.state)) {
    if (!state) continue;
    if (!colours.has(state)) {
      const unused = COLOURS[colours.size];
      colours.set(unused ? state : 'other', unused ?? OTHER);
    }
    const place = `x="${x(from).toFixed(1)}" y="${top}" width="${(x(to) - x(from)).toFixed(1)}"`;
    boxes.push(`<rect ${place} height="${STRIP_HEIGHT}" fill="${colours.get(state) ?? OTHER}"/>`);
  }
  return boxes.length > 0 ? [...heading(top, strip.title, colours), ...boxes] : [];
}

/** A state lasts from the first sample that has it to the first that has another. */
function spansOf(samples: readonly Sample[], key: Strip['state']): Span[] {
  const spans: Span[] = [];
  for (const { time, [key]: state } of samples) {
    const last = spans.at(-1);
    if (last) last.to = time;
    if (!last || last.state !== state) spans.push({ state, from: time, to: time });
  }
  return spans;
}
