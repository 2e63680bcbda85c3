// Messages on the map: stamped on the canvas, so that none is an element of the page.

import type { Extent, Marker, Place } from '../views.js';
import { INK } from './dom.js';
import { centreOf, type Projection } from './projection.js';
import { StampSheet } from './stamps.js';
import { LOOKS, STATES, SYMBOL_SIZE, symbolOf } from './states.js';

/** How far from a symbol a click or a finger may land. */
const REACH = 18;

export interface Placed {
  readonly marker: Marker;
  readonly extent: Extent;
  readonly centre: Place;
  readonly layer: number;
}

export class Markers {
  #symbols: readonly HTMLCanvasElement[] = [];
  #sheet: StampSheet | undefined;
  /** The most important last, and so on top. */
  placed: readonly Placed[] = [];

  show(markers: readonly Marker[]): void {
    this.placed = markers
      .flatMap((marker) => {
        const { extent, state } = marker;
        const layer = LOOKS.indexOf(STATES[state].look);
        return extent ? [{ marker, extent, centre: centreOf(extent), layer }] : [];
      })
      .sort((a, b) => b.layer - a.layer);
  }

  draw(context: CanvasRenderingContext2D, projection: Projection): void {
    const { width, height } = context.canvas;
    if (this.#sheet?.width !== width || this.#sheet.height !== height) {
      this.#symbols = LOOKS.map(symbolOf);
      this.#sheet = new StampSheet(this.#symbols, width, height);
    }
    const ratio = devicePixelRatio;
    for (const { centre, layer } of this.placed) {
      const x = projection.x(centre[1]) * ratio;
      const y = projection.y(centre[0]) * ratio;
      if (x >= 0 && y >= 0 && x < width && y < height) this.#sheet.stamp(layer, x, y);
    }
    this.#sheet.flush(context);
  }

  /** Rings a message, and outlines the ground that it covers. */
  highlight(context: CanvasRenderingContext2D, projection: Projection, id: string): void {
    const found = this.find(id);
    if (!found) return;
    const [x, y] = projection.point(found.centre);
    context.strokeStyle = INK;
    context.lineWidth = 1;
    context.strokeRect(...projection.rectangle(found.extent));
    context.beginPath();
    context.arc(x, y, 11, 0, 2 * Math.PI);
    context.fillStyle = '#fff';
    context.fill();
    context.lineWidth = 2;
    context.stroke();
    const [symbol, half] = [this.#symbols[found.layer] as HTMLCanvasElement, SYMBOL_SIZE / 2];
    context.drawImage(symbol, x - half, y - half, SYMBOL_SIZE, SYMBOL_SIZE);
  }

  find(id: string): Placed | undefined {
    return this.placed.find(({ marker }) => marker.id === id);
  }

  nearest(projection: Projection, x: number, y: number): Marker | undefined {
    let best: Marker | undefined;
    let least = REACH ** 2;
    for (const { marker, centre } of this.placed) {
      const square = (projection.x(centre[1]) - x) ** 2 + (projection.y(centre[0]) - y) ** 2;
      if (square <= least) [best, least] = [marker, square];
    }
    return best;
  }
}
