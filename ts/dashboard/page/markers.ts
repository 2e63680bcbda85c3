// Messages on the map: stamped on the canvas, so that none is an element of the page.

import type { Extent, Marker, Place } from '../views.js';
import { INK } from './dom.js';
import { centreOf, type Projection } from './projection.js';
import { LOOKS, STATES, SYMBOL_SIZE, symbolOf } from './states.js';

/** Of the symbols in a square of this many pixels, only the one that would be on top is drawn. */
const CELL = 6;
/** How far from a symbol a click or a finger may land. */
const REACH = 18;

export interface Placed {
  readonly marker: Marker;
  readonly extent: Extent;
  readonly centre: Place;
  readonly layer: number;
}

export class Markers {
  readonly #symbols = LOOKS.map(symbolOf);
  /** The most important first. */
  placed: readonly Placed[] = [];

  show(markers: readonly Marker[]): void {
    this.placed = markers
      .flatMap((marker) => {
        const { extent, state } = marker;
        const layer = LOOKS.indexOf(STATES[state].look);
        return extent ? [{ marker, extent, centre: centreOf(extent), layer }] : [];
      })
      .sort((a, b) => a.layer - b.layer);
  }

  draw(context: CanvasRenderingContext2D, projection: Projection): void {
    const [columns, rows] = [
      Math.ceil(projection.width / CELL),
      Math.ceil(projection.height / CELL),
    ];
    const taken = new Uint8Array(columns * rows);
    const visible: [x: number, y: number, layer: number][] = [];
    for (const { centre, layer } of this.placed) {
      const [x, y] = projection.point(centre);
      if (x < 0 || y < 0 || x >= projection.width || y >= projection.height) continue;
      const cell = Math.floor(y / CELL) * columns + Math.floor(x / CELL);
      if (taken[cell]) continue;
      taken[cell] = 1;
      visible.push([x, y, layer]);
    }
    // On whole pixels of the screen, a symbol is copied and need not be resampled.
    const corner = (at: number): number => Math.round((at - SYMBOL_SIZE / 2) * devicePixelRatio);
    context.save();
    context.resetTransform();
    for (const [x, y, layer] of visible.reverse()) {
      context.drawImage(this.#symbols[layer] as HTMLCanvasElement, corner(x), corner(y));
    }
    context.restore();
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
      if (square < least) [best, least] = [marker, square];
    }
    return best;
  }
}
