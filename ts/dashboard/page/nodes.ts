// Nodes on the map: what they want, how they are linked, and where they are.

import type { NodeView, Overview, Place } from '../views.js';
import { ACCENT, FONT, INK, MUTED } from './dom.js';
import type { Projection } from './projection.js';

type Context = CanvasRenderingContext2D;

/** Wider than any screen; a canvas fails to draw a line that is very much wider. */
const WIDEST_CORRIDOR = 100_000;

/** What lies under the messages. */
export function drawGround(
  context: Context,
  projection: Projection,
  overview: Overview,
  chosen: string | undefined,
): void {
  const { self, peers } = overview;
  const byId = new Map([self, ...peers].map((node) => [node.id, node]));
  context.save();
  context.lineJoin = 'round';
  context.lineCap = 'round';
  for (const node of byId.values()) drawWants(context, projection, node, node.id === chosen);
  context.strokeStyle = '#8b95a1';
  context.lineWidth = 1.5;
  context.setLineDash([1, 5]);
  for (const { relays, position } of peers) {
    const from = relays && byId.get(relays.at(-1) ?? self.id)?.position;
    if (from && position) context.stroke(pathThrough(projection, [from, position]));
  }
  context.restore();
}

export function drawNodes(
  context: Context,
  projection: Projection,
  { self, peers }: Overview,
  chosen: string | undefined,
): void {
  context.save();
  context.lineJoin = 'round';
  for (const { id, position, route, areas } of [self, ...peers]) {
    const colour = id === chosen ? ACCENT : id === self.id ? INK : MUTED;
    context.font = `italic 12px ${FONT}`;
    for (const { name, extent } of areas) {
      const [x, y] = projection.rectangle(extent);
      label(context, name, x, y - 6, colour);
    }
    const place = position ?? route[0];
    if (!place) continue;
    const [x, y] = projection.point(place);
    context.beginPath();
    context.roundRect(x - 8, y - 8, 16, 16, 4);
    context.strokeStyle = '#fff';
    context.lineWidth = 5;
    context.stroke();
    context.fillStyle = colour;
    context.fill();
    context.font = `700 14px ${FONT}`;
    label(context, id, x - context.measureText(id).width / 2, y - 15, colour);
  }
  context.restore();
}

/** A node's corridor, route and areas of interest. */
function drawWants(
  context: Context,
  projection: Projection,
  node: NodeView,
  isChosen: boolean,
): void {
  const { route, position, usefulDistance, areas } = node;
  const colour = isChosen ? ACCENT : MUTED;
  const wash = `${colour}${isChosen ? '1c' : '0d'}`;
  const course = route.length > 0 ? route : position ? [position] : [];
  if (course[0]) {
    const path = pathThrough(projection, course);
    const radius = usefulDistance * projection.pixelsPerMetre((position ?? course[0])[0]);
    context.strokeStyle = wash;
    context.lineWidth = Math.min(Math.max(2 * radius, 1), WIDEST_CORRIDOR);
    context.stroke(path);
    context.strokeStyle = isChosen ? colour : `${colour}99`;
    context.lineWidth = isChosen ? 2.5 : 1.5;
    context.stroke(path);
  }
  context.fillStyle = wash;
  context.strokeStyle = colour;
  context.lineWidth = 1;
  context.setLineDash([5, 4]);
  for (const { extent } of areas) {
    context.fillRect(...projection.rectangle(extent));
    context.strokeRect(...projection.rectangle(extent));
  }
  context.setLineDash([]);
}

function pathThrough(projection: Projection, places: readonly Place[]): Path2D {
  const path = new Path2D();
  for (const place of places) path.lineTo(...projection.point(place));
  if (places.length === 1 && places[0]) {
    // A line of no length is not drawn, and one this short is a disc.
    const [x, y] = projection.point(places[0]);
    path.lineTo(x + 0.01, y);
  }
  return path;
}

function label(context: Context, text: string, x: number, y: number, colour: string): void {
  context.strokeStyle = '#fff';
  context.lineWidth = 4;
  context.strokeText(text, x, y);
  context.fillStyle = colour;
  context.fillText(text, x, y);
}
