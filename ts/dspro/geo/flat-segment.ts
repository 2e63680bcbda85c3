import { type Box, contains, cornersOf, distanceToBox, isPoint } from './box.js';
import { distance, type Point, turnsTowards } from './point.js';
import type { Segment } from './segment.js';

/**
 * A straight line in the plane of latitude and longitude, the short way round.
 * IHMC's DSPro measures in this plane, and ranks agree with it only if we do too.
 */
export class FlatSegment implements Segment {
  readonly bounds: Box;
  readonly #start: Point;
  readonly #end: Point;
  readonly #north: number;
  readonly #east: number;
  readonly #middle: number;

  constructor(start: Point, end: Point) {
    const endLongitude = end.longitude + turnsTowards(start.longitude, end.longitude);
    this.#start = { latitude: start.latitude, longitude: start.longitude };
    this.#end = { latitude: end.latitude, longitude: end.longitude };
    this.#north = end.latitude - start.latitude;
    this.#east = endLongitude - start.longitude;
    this.#middle = (start.longitude + endLongitude) / 2;
    this.bounds = {
      south: Math.min(start.latitude, end.latitude),
      north: Math.max(start.latitude, end.latitude),
      west: Math.min(start.longitude, endLongitude),
      east: Math.max(start.longitude, endLongitude),
    };
  }

  foot(point: Point): Point {
    const start = this.#start;
    const north = point.latitude - start.latitude;
    const east = point.longitude + turnsTowards(this.#middle, point.longitude) - start.longitude;
    const along = north * this.#north + east * this.#east;
    const squaredLength = this.#north * this.#north + this.#east * this.#east;
    if (along <= 0) return start;
    if (along >= squaredLength) return this.#end;

    const longitude = start.longitude + (along / squaredLength) * this.#east;
    return {
      latitude: start.latitude + (along / squaredLength) * this.#north,
      longitude: longitude + turnsTowards(0, longitude),
    };
  }

  overlaps(box: Box): boolean {
    if (contains(box, this.#start) || contains(box, this.#end)) return true;
    const turn = turnsTowards(this.#middle, (box.west + box.east) / 2);
    const { bounds } = this;
    if (box.south > bounds.north || box.north < bounds.south) return false;
    if (box.west + turn > bounds.east || box.east + turn < bounds.west) return false;

    let least = Number.POSITIVE_INFINITY;
    let most = Number.NEGATIVE_INFINITY;
    for (const { latitude, longitude } of cornersOf(box)) {
      const side =
        (latitude - this.#start.latitude) * this.#east -
        (longitude + turn - this.#start.longitude) * this.#north;
      least = Math.min(least, side);
      most = Math.max(most, side);
    }
    return least <= 0 && most >= 0 && least < most;
  }

  distanceTo(box: Box): number {
    let least = Math.min(distanceToBox(this.#start, box), distanceToBox(this.#end, box));
    for (const corner of cornersOf(box)) {
      const foot = this.foot(corner);
      // The ends have been measured against the whole box already.
      if (foot !== this.#start && foot !== this.#end) {
        least = Math.min(least, distance(foot, corner));
      }
      if (isPoint(box)) break;
    }
    return least;
  }
}
