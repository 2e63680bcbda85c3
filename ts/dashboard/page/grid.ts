// Lines of latitude and longitude, which give the map its bearings when there are no tiles.

import { roundUp } from '../../units.js';
import { FONT, MUTED } from './dom.js';
import type * as L from './leaflet.js';
import { near, type Projection } from './projection.js';

const MIN_SPACING = 90;

export function drawGrid(
  context: CanvasRenderingContext2D,
  projection: Projection,
  bounds: L.LatLngBounds,
): void {
  const { width, height } = projection;
  context.save();
  context.font = `11px ${FONT}`;
  const line = (x: number, y: number, isUpright: boolean, label: string): void => {
    context.fillStyle = '#14202e14';
    context.fillRect(x, y, isUpright ? 1 : width, isUpright ? height : 1);
    context.fillStyle = MUTED;
    // The two sets of labels would meet in the corner.
    if (isUpright && x > 60) context.fillText(label, x + 4, height - 6);
    if (!isUpright && y > 16 && y < height - 16) context.fillText(label, 5, y - 4);
  };
  for (const longitude of steps(bounds.getWest(), bounds.getEast(), width)) {
    line(Math.round(projection.x(longitude)), 0, true, degrees(near(0, longitude), 'E', 'W'));
  }
  for (const latitude of steps(bounds.getSouth(), bounds.getNorth(), height)) {
    line(0, Math.round(projection.y(latitude)), false, degrees(latitude, 'N', 'S'));
  }
  context.restore();
}

function steps(from: number, to: number, pixels: number): number[] {
  const step = roundUp(((to - from) * MIN_SPACING) / Math.max(pixels, 1));
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, i) => (first + i) * step);
}

function degrees(value: number, positive: string, negative: string): string {
  return `${Number(Math.abs(value).toFixed(6))}° ${value < 0 ? negative : positive}`;
}
