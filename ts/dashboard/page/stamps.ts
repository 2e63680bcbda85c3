// Many small symbols, copied pixel by pixel into one picture. Without a GPU, a call of
// `drawImage` for each is too slow to follow a drag.

import { element } from './dom.js';

/** A symbol's pixels that are not clear. */
interface Stamp {
  /** From the symbol's corner, in the sheet's pixels. */
  readonly offsets: Int32Array;
  readonly colours: Uint32Array;
}

/** Alpha is a pixel's highest byte, so a colour above this is more than half opaque. */
const SOLID = 0x8000_0000;

export class StampSheet {
  /** What it was made for. */
  readonly width: number;
  readonly height: number;
  readonly #canvas = element('canvas');
  readonly #image: ImageData;
  readonly #pixels: Uint32Array;
  readonly #stamps: readonly Stamp[];
  /** A symbol's size, and the sheet's margin, which spares each pixel a check of bounds. */
  readonly #margin: number;

  /** Here and below, in the screen's own pixels. */
  constructor(symbols: readonly HTMLCanvasElement[], width: number, height: number) {
    this.width = width;
    this.height = height;
    this.#margin = symbols[0]?.width ?? 0;
    this.#canvas.width = width + 2 * this.#margin;
    this.#canvas.height = height + 2 * this.#margin;
    this.#image = new ImageData(this.#canvas.width, this.#canvas.height);
    this.#pixels = new Uint32Array(this.#image.data.buffer);
    this.#stamps = symbols.map((symbol) => stampOf(symbol, this.#canvas.width));
  }

  /** Centres a symbol on a point of the sheet, over what is there. */
  stamp(symbol: number, x: number, y: number): void {
    const { offsets, colours } = this.#stamps[symbol] as Stamp;
    const pixels = this.#pixels;
    const half = this.#margin / 2;
    const corner = Math.round(y + half) * this.#image.width + Math.round(x + half);
    for (let i = 0; i < offsets.length; i++) {
      const at = corner + (offsets[i] as number);
      const colour = colours[i] as number;
      if (colour > SOLID || colour > (pixels[at] as number)) pixels[at] = colour;
    }
  }

  /** Draws the sheet, and clears it. */
  flush(context: CanvasRenderingContext2D): void {
    this.#canvas.getContext('2d')?.putImageData(this.#image, 0, 0);
    context.save();
    context.resetTransform();
    context.drawImage(this.#canvas, -this.#margin, -this.#margin);
    context.restore();
    this.#pixels.fill(0);
  }
}

function stampOf(symbol: HTMLCanvasElement, stride: number): Stamp {
  const size = symbol.width;
  const { data } = (symbol.getContext('2d') as CanvasRenderingContext2D).getImageData(
    0,
    0,
    size,
    size,
  );
  const all = new Uint32Array(data.buffer);
  const inked = [...all.keys()].filter((index) => all[index] !== 0);
  return {
    offsets: Int32Array.from(inked, (index) => Math.floor(index / size) * stride + (index % size)),
    colours: Uint32Array.from(inked, (index) => all[index] as number),
  };
}
