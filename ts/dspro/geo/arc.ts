import { type Box, contains, cornersOf, distanceToBox, isPoint } from './box.js';
import { distance, type Point, RADIANS } from './point.js';
import type { Segment } from './segment.js';

type Vector = readonly [number, number, number];

const AXIS: Vector = [0, 0, 1];

/** Rounding leaves a computed crossing up to this many metres off the edge it is on. */
const TOUCHING = 0.25;

/** The shorter great-circle arc between two points. It may pass over a pole. */
export class Arc implements Segment {
  readonly bounds: Box;
  readonly #ends: readonly [Point, Point];
  /** The arc is `origin * cos(angle) + heading * sin(angle)`, for angles up to `length`. */
  readonly #origin: Vector;
  readonly #heading: Vector;
  readonly #length: number;
  /** The ends, and any point between them where the latitude turns. */
  readonly #extremes: readonly Point[];

  constructor(start: Point, end: Point) {
    const target = toVector(end);
    this.#ends = [start, end];
    this.#origin = toVector(start);
    const along = dot(this.#origin, target);
    const aside = combine(target, 1, this.#origin, -along);
    const sine = Math.hypot(...aside);
    this.#heading = combine(aside, sine === 0 ? 0 : 1 / sine, aside, 0);
    this.#length = Math.atan2(sine, along);

    const highest = this.#angleTowards(AXIS);
    this.#extremes = [start, end, ...this.#pointsAt(highest, highest + Math.PI)];
    const latitudes = this.#extremes.map(({ latitude }) => latitude);
    const [south, north] = [Math.min(...latitudes), Math.max(...latitudes)];
    this.bounds = { south, north, west: -180, east: 180 };
  }

  foot(point: Point): Point {
    const [start, end] = this.#ends;
    const [abeam] = this.#pointsAt(this.#angleTowards(toVector(point)));
    return abeam ?? (distance(start, point) <= distance(end, point) ? start : end);
  }

  overlaps(box: Box): boolean {
    if (this.#ends.some((end) => contains(box, end))) return true;
    if (isPoint(box)) return false;
    const crossings = [
      ...this.#crossings(AXIS, Math.sin(box.south * RADIANS)),
      ...this.#crossings(AXIS, Math.sin(box.north * RADIANS)),
      ...this.#crossings(toVector({ latitude: 0, longitude: box.west + 90 }), 0),
      ...this.#crossings(toVector({ latitude: 0, longitude: box.east + 90 }), 0),
    ];
    return crossings.some((point) => distanceToBox(point, box) < TOUCHING);
  }

  distanceTo(box: Box): number {
    return Math.min(
      ...this.#extremes.map((point) => distanceToBox(point, box)),
      ...cornersOf(box).map((corner) => distance(this.foot(corner), corner)),
    );
  }

  /** Where the arc meets the plane of the points `p` with `p . normal = offset`. */
  #crossings(normal: Vector, offset: number): Point[] {
    const amplitude = Math.hypot(dot(this.#origin, normal), dot(this.#heading, normal));
    if (Math.abs(offset) >= amplitude) return [];
    const peak = this.#angleTowards(normal);
    const spread = Math.acos(offset / amplitude);
    return this.#pointsAt(peak - spread, peak + spread);
  }

  #angleTowards(direction: Vector): number {
    return Math.atan2(dot(this.#heading, direction), dot(this.#origin, direction));
  }

  /** The points at those angles of the great circle that fall on the arc. */
  #pointsAt(...angles: number[]): Point[] {
    return angles
      .map((angle) => (angle + 2 * Math.PI) % (2 * Math.PI))
      .filter((angle) => angle < this.#length)
      .map((angle) =>
        toPoint(combine(this.#origin, Math.cos(angle), this.#heading, Math.sin(angle))),
      );
  }
}

function toVector({ latitude, longitude }: Point): Vector {
  const [north, east] = [latitude * RADIANS, longitude * RADIANS];
  return [Math.cos(north) * Math.cos(east), Math.cos(north) * Math.sin(east), Math.sin(north)];
}

function toPoint([x, y, z]: Vector): Point {
  return {
    latitude: Math.atan2(z, Math.hypot(x, y)) / RADIANS,
    longitude: Math.atan2(y, x) / RADIANS,
  };
}

function dot(a: Vector, b: Vector): number {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

function combine(a: Vector, timesA: number, b: Vector, timesB: number): Vector {
  return [
    a[0] * timesA + b[0] * timesB,
    a[1] * timesA + b[1] * timesB,
    a[2] * timesA + b[2] * timesB,
  ];
}
