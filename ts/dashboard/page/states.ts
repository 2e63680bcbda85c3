// How each state looks. The shapes differ as well as the colours, for eyes that confuse those.

import type { State } from '../views.js';
import { clearedContext, element } from './dom.js';

export const SYMBOL_SIZE = 16;

export interface Look {
  readonly label: string;
  readonly colour: string;
  /** An SVG path around the origin. */
  readonly shape: string;
  readonly isOutline?: boolean;
}

const circle = (radius: number): string =>
  `M${-radius} 0a${radius} ${radius} 0 1 0 ${2 * radius} 0a${radius} ${radius} 0 1 0 ${-2 * radius} 0`;

const DELIVERED: Look = { label: 'Delivered', colour: '#12873f', shape: circle(5) };
const ON_ITS_WAY: Look = { label: 'On its way', colour: '#0b7bd6', shape: 'M-5-6L6.5 0L-5 6Z' };
const QUEUED: Look = { label: 'Queued', colour: '#dd8500', shape: 'M0-6.5L6.5 0L0 6.5L-6.5 0Z' };
const LOW: Look = {
  label: 'Below threshold',
  colour: '#66717f',
  shape: circle(3.5),
  isOutline: true,
};
const VETOED: Look = {
  label: 'Vetoed',
  colour: '#d4868c',
  shape: 'M-2.5-2.5l5 5m0-5l-5 5',
  isOutline: true,
};
const WITHDRAWN: Look = {
  label: 'Withdrawn',
  colour: '#8b95a1',
  shape: 'M-4 0H4',
  isOutline: true,
};

/** The most important first. */
export const LOOKS = [DELIVERED, ON_ITS_WAY, QUEUED, LOW, VETOED, WITHDRAWN];

export const STATES: Readonly<Record<State, { look: Look; words: (peer: string) => string }>> = {
  delivered: { look: DELIVERED, words: (peer) => `Delivered to ${peer}` },
  relayed: { look: ON_ITS_WAY, words: (peer) => `Handed to a relay for ${peer}` },
  'in-flight': { look: ON_ITS_WAY, words: (peer) => `In flight to ${peer}` },
  queued: { look: QUEUED, words: (peer) => `Queued for ${peer}` },
  waiting: { look: QUEUED, words: (peer) => `Matches ${peer}, but cannot be sent from here now` },
  'below-threshold': { look: LOW, words: (peer) => `Below the threshold for ${peer}` },
  vetoed: { look: VETOED, words: (peer) => `Vetoed for ${peer}` },
  withdrawn: { look: WITHDRAWN, words: () => 'Cancelled, or replaced by a newer version' },
};

export function symbolOf({ colour, shape, isOutline }: Look): HTMLCanvasElement {
  const canvas = element('canvas', 'symbol');
  const context = clearedContext(canvas, SYMBOL_SIZE, SYMBOL_SIZE);
  const path = new Path2D(shape);
  context.translate(SYMBOL_SIZE / 2, SYMBOL_SIZE / 2);
  context.lineWidth = isOutline ? 1.5 : 2;
  context.lineJoin = 'round';
  context.lineCap = 'round';
  context.strokeStyle = isOutline ? colour : '#fff';
  context.stroke(path);
  context.fillStyle = colour;
  if (!isOutline) context.fill(path);
  return canvas;
}
