import type { Extent, Place } from '../views.js';
import type * as L from './leaflet.js';

const EQUATOR = 40_075_017;
const MAX_LATITUDE = 85.0511;
const RADIANS = Math.PI / 180;

/** The longitude, in whichever copy of the world is nearest to the reference. */
export function near(reference: number, longitude: number): number {
  return longitude + 360 * Math.round((reference - longitude) / 360);
}

export function centreOf([north, west, south, east]: Extent): Place {
  return [(north + south) / 2, (west + east) / 2];
}

/** Web Mercator to the pixels of the present view, without Leaflet's objects for each point. */
export class Projection {
  readonly width: number;
  readonly height: number;
  readonly #worldSize: number;
  readonly #left: number;
  readonly #top: number;
  readonly #centre: number;

  constructor(map: L.Map) {
    const { x, y } = map.getPixelBounds().getTopLeft();
    this.#left = x;
    this.#top = y;
    this.#worldSize = 256 * 2 ** map.getZoom();
    this.#centre = map.getCenter().lng;
    this.width = map.getSize().x;
    this.height = map.getSize().y;
  }

  x(longitude: number): number {
    return (near(this.#centre, longitude) / 360 + 0.5) * this.#worldSize - this.#left;
  }

  y(latitude: number): number {
    const limited = Math.max(-MAX_LATITUDE, Math.min(MAX_LATITUDE, latitude));
    const stretched = Math.atanh(Math.sin(limited * RADIANS));
    return (0.5 - stretched / (2 * Math.PI)) * this.#worldSize - this.#top;
  }

  point([latitude, longitude]: Place): [x: number, y: number] {
    return [this.x(longitude), this.y(latitude)];
  }

  rectangle(extent: Extent): [x: number, y: number, width: number, height: number] {
    const [north, west, south, east] = extent;
    const width = ((east - west) / 360) * this.#worldSize;
    const top = this.y(north);
    return [this.x(centreOf(extent)[1]) - width / 2, top, width, this.y(south) - top];
  }

  pixelsPerMetre(latitude: number): number {
    return this.#worldSize / (EQUATOR * Math.max(Math.cos(latitude * RADIANS), 0.01));
  }
}
