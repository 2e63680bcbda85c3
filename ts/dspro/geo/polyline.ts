import { Arc } from './arc.js';
import { type Box, contains, distanceToBox, narrowestScale } from './box.js';
import { FlatSegment } from './flat-segment.js';
import {
  distance,
  EARTH_RADIUS,
  POLAR_LATITUDE,
  type Point,
  RADIANS,
  turnsTowards,
} from './point.js';
import type { Segment } from './segment.js';

/** Distances that differ by less than this many metres differ only by rounding. */
const TIE = 1e-6;

/** How near a line comes to a box, and with which segment. */
export interface Approach {
  readonly segment: number;
  readonly distance: number;
  readonly overlaps: boolean;
}

/** The line through one or more points. Segment `i` joins point `i` to the next. */
export class Polyline {
  readonly #first: Point;
  readonly #segments: readonly Segment[];
  readonly #bounds: readonly Box[];
  readonly #narrowestScale: number;
  /** Scratch space for `approach`: a floor on each segment's distance, as a haversine. */
  readonly #floors: Float64Array;

  constructor(points: readonly Point[]) {
    this.#first = points[0] as Point;
    this.#segments = points.slice(1).map((end, i) => segmentBetween(points[i] as Point, end));
    this.#bounds = this.#segments.map(({ bounds }) => bounds);
    this.#narrowestScale = Math.min(...this.#bounds.map(narrowestScale));
    this.#floors = new Float64Array(this.#segments.length);
  }

  get isPoint(): boolean {
    return this.#segments.length === 0;
  }

  /** The segment nearest to a point (the first on a tie), and the point's foot on it. */
  nearest(point: Point): { segment: number; foot: Point; distance: number } {
    const feet = this.isPoint ? [this.#first] : this.#segments.map((each) => each.foot(point));
    return feet
      .map((foot, segment) => ({ segment, foot, distance: distance(foot, point) }))
      .reduce((best, next) => (next.distance < best.distance - TIE ? next : best));
  }

  /**
   * The first segment from `from` onwards that overlaps the box, or else the last one before
   * `from` that does, or else the nearest (the first on a tie). Nothing beyond `limit` metres.
   */
  approach(box: Box, from: number, limit: number): Approach | undefined {
    if (this.isPoint) {
      const overlaps = contains(box, this.#first);
      const metres = overlaps ? 0 : distanceToBox(this.#first, box);
      return metres <= limit ? { segment: 0, distance: metres, overlaps } : undefined;
    }
    const likeliest = this.#measureFloors(box);
    const floor = this.#floors[likeliest] as number;
    if (floor > haversineCeiling(limit)) return undefined;
    const overlap = floor === 0 ? this.#firstOverlap(box, from) : undefined;
    return overlap ?? this.#nearestTo(box, likeliest, limit);
  }

  /** Floors need no trigonometry, and rule out all but a segment or two. Returns the lowest. */
  #measureFloors(box: Box): number {
    const scale = this.#narrowestScale * narrowestScale(box);
    const middle = (box.west + box.east) / 2;
    let lowest = 0;
    let lowestFloor = Number.POSITIVE_INFINITY;
    for (let i = 0; i < this.#bounds.length; i++) {
      const { south, north, west, east } = this.#bounds[i] as Box;
      const turn = turnsTowards((west + east) / 2, middle);
      const floor =
        haversineFloor(gap(south, north, box.south, box.north)) +
        haversineFloor(gap(west, east, box.west + turn, box.east + turn)) * scale;
      this.#floors[i] = floor;
      if (floor < lowestFloor) {
        lowest = i;
        lowestFloor = floor;
      }
    }
    return lowest;
  }

  #firstOverlap(box: Box, from: number): Approach | undefined {
    const count = this.#segments.length;
    for (let step = 0; step < count; step++) {
      const segment = from + step < count ? from + step : count - 1 - step;
      if (this.#floors[segment] === 0 && this.#segments[segment]?.overlaps(box)) {
        return { segment, distance: 0, overlaps: true };
      }
    }
    return undefined;
  }

  #nearestTo(box: Box, likeliest: number, limit: number): Approach | undefined {
    let segment = likeliest;
    let least = (this.#segments[likeliest] as Segment).distanceTo(box);
    for (let i = 0; i < this.#segments.length; i++) {
      if (i === likeliest) continue;
      if ((this.#floors[i] as number) > haversineCeiling(Math.min(least, limit))) continue;
      const metres = (this.#segments[i] as Segment).distanceTo(box);
      if (metres < least + (i < segment ? TIE : -TIE)) {
        segment = i;
        least = metres;
      }
    }
    return least <= limit ? { segment, distance: least, overlaps: false } : undefined;
  }
}

function segmentBetween(start: Point, end: Point): Segment {
  const arc = new Arc(start, end);
  const isPolar = arc.bounds.north > POLAR_LATITUDE || arc.bounds.south < -POLAR_LATITUDE;
  return isPolar ? arc : new FlatSegment(start, end);
}

/** The space between two intervals. */
function gap(low: number, high: number, otherLow: number, otherHigh: number): number {
  return otherLow > high ? otherLow - high : low > otherHigh ? low - otherHigh : 0;
}

/** Never more than the haversine of an angle of up to 180 degrees. */
function haversineFloor(degrees: number): number {
  const squared = degrees * degrees * ((RADIANS * RADIANS) / 4);
  return squared * (1 - squared * (1 / 3));
}

/** Never less than the haversine of a distance, or of one that ties with it. */
function haversineCeiling(metres: number): number {
  const halfAngle = (metres + TIE) * (0.5 / EARTH_RADIUS);
  return halfAngle * halfAngle;
}
