import { Arc } from './arc.js';
import { type Box, contains, distanceToBox, narrowestScale, squareAround } from './box.js';
import { FlatSegment } from './flat-segment.js';
import {
  distance,
  EARTH_RADIUS,
  haversineFloor,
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
  /** Each segment's south, north, west and east, packed for a quick scan. */
  readonly #bounds: Float64Array;
  readonly #narrowestScale: number;
  /** Scratch space for `approach`: segments that may be in reach, and floors on their distances. */
  readonly #shortlist: Int32Array;
  readonly #floors: Float64Array;

  constructor(points: readonly Point[]) {
    this.#first = points[0] as Point;
    this.#segments = points.slice(1).map((end, i) => segmentBetween(points[i] as Point, end));
    const bounds = this.#segments.map((segment) => segment.bounds);
    this.#bounds = new Float64Array(bounds.flatMap((b) => [b.south, b.north, b.west, b.east]));
    this.#narrowestScale = Math.min(...bounds.map(narrowestScale));
    this.#shortlist = new Int32Array(bounds.length);
    this.#floors = new Float64Array(bounds.length);
  }

  get isPoint(): boolean {
    return this.#segments.length === 0;
  }

  /** Boxes that together hold the whole line. */
  get bounds(): Box[] {
    if (this.isPoint) return [squareAround(this.#first, 0)];
    return this.#segments.map((segment) => segment.bounds);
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
    const count = this.#makeShortlist(box, limit);
    if (count === 0) return undefined;
    return this.#firstOverlap(box, from, count) ?? this.#nearestTo(box, limit, count);
  }

  /** Floors are haversines, found without trigonometry. They rule out all but a segment or two. */
  #makeShortlist(box: Box, limit: number): number {
    const { south, north, west, east } = box;
    const bounds = this.#bounds;
    const reach = (limit + TIE) / (EARTH_RADIUS * RADIANS);
    const ceiling = haversineCeiling(limit);
    const scale = this.#narrowestScale * narrowestScale(box);
    let count = 0;
    for (let at = 0; at < bounds.length; at += 4) {
      const bottom = bounds[at] as number;
      const top = bounds[at + 1] as number;
      if (bottom > north + reach || top < south - reach) continue;
      const across = Math.max(bottom - north, south - top, 0);
      const left = bounds[at + 2] as number;
      const right = bounds[at + 3] as number;
      const turn = turnsTowards((left + right) / 2, (west + east) / 2);
      const along = Math.max(left - (east + turn), west + turn - right, 0);
      const floor = haversineFloor(across) + haversineFloor(along) * scale;
      if (floor > ceiling) continue;
      this.#shortlist[count] = at >> 2;
      this.#floors[count++] = floor;
    }
    return count;
  }

  #firstOverlap(box: Box, from: number, count: number): Approach | undefined {
    let found = -1;
    for (let i = 0; i < count && found < from; i++) {
      const segment = this.#shortlist[i] as number;
      if (this.#floors[i] === 0 && this.#segments[segment]?.overlaps(box)) found = segment;
    }
    return found < 0 ? undefined : { segment: found, distance: 0, overlaps: true };
  }

  /** Starts with the lowest floor, so that the distance found rules out most of the rest. */
  #nearestTo(box: Box, limit: number, count: number): Approach | undefined {
    const floors = this.#floors;
    let lowest = 0;
    for (let i = 1; i < count; i++) {
      if ((floors[i] as number) < (floors[lowest] as number)) lowest = i;
    }
    let nearest = -1;
    let least = Number.POSITIVE_INFINITY;
    for (let step = 0; step < count; step++) {
      const i = (lowest + step) % count;
      if ((floors[i] as number) > haversineCeiling(least)) continue;
      const segment = this.#shortlist[i] as number;
      const metres = (this.#segments[segment] as Segment).distanceTo(box);
      if (metres < least + (segment < nearest ? TIE : -TIE)) {
        nearest = segment;
        least = metres;
      }
    }
    return least <= limit ? { segment: nearest, distance: least, overlaps: false } : undefined;
  }
}

function segmentBetween(start: Point, end: Point): Segment {
  const flat = new FlatSegment(start, end);
  const { south, north, west, east } = flat.bounds;
  // No arc strays farther from its ends than half its length.
  if (!isPolar(flat.bounds, (north - south + east - west) / 2)) return flat;
  const arc = new Arc(start, end);
  return isPolar(arc.bounds, 0) ? arc : flat;
}

function isPolar({ south, north }: Box, margin: number): boolean {
  return Math.max(north, -south) + margin > POLAR_LATITUDE;
}

/** Never less than the haversine of a distance, or of one that ties with it by rounding. */
function haversineCeiling(metres: number): number {
  const halfAngle = (metres + TIE) * (0.5000001 / EARTH_RADIUS);
  return halfAngle * halfAngle;
}
