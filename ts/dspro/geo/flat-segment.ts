import { type Box, contains, distanceToBox, isPoint } from './box.js';
import { metresBetween, type Point, turnsTowards } from './point.js';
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

  foot({ latitude, longitude }: Point): Point {
    const along = this.#along(latitude, longitude + turnsTowards(this.#middle, longitude));
    if (along <= 0) return this.#start;
    if (along >= 1) return this.#end;
    const east = this.#start.longitude + along * this.#east;
    return {
      latitude: this.#start.latitude + along * this.#north,
      longitude: east + turnsTowards(0, east),
    };
  }

  overlaps(box: Box): boolean {
    if (contains(box, this.#start) || contains(box, this.#end)) return true;
    const turn = turnsTowards(this.#middle, (box.west + box.east) / 2);
    const { bounds } = this;
    if (box.south > bounds.north || box.north < bounds.south) return false;
    if (box.west + turn > bounds.east || box.east + turn < bounds.west) return false;

    // The line crosses the box if the centre is no farther to one side than the corners spread.
    const north = (box.south + box.north) / 2 - this.#start.latitude;
    const east = (box.west + box.east) / 2 + turn - this.#start.longitude;
    const aside = Math.abs(north * this.#east - east * this.#north);
    const spread =
      (box.north - box.south) * Math.abs(this.#east) +
      (box.east - box.west) * Math.abs(this.#north);
    return spread > 0 && 2 * aside <= spread;
  }

  distanceTo(box: Box): number {
    const turn = turnsTowards(this.#middle, (box.west + box.east) / 2);
    let least = Math.min(distanceToBox(this.#start, box), distanceToBox(this.#end, box));
    for (let corner = isPoint(box) ? 0 : 3; corner >= 0; corner--) {
      const latitude = corner & 1 ? box.south : box.north;
      const longitude = (corner & 2 ? box.east : box.west) + turn;
      const along = this.#along(latitude, longitude);
      // The ends have been measured against the whole box already.
      if (along <= 0 || along >= 1) continue;
      const north = this.#start.latitude + along * this.#north;
      const east = this.#start.longitude + along * this.#east;
      least = Math.min(least, metresBetween(north, east, latitude, longitude));
    }
    return least;
  }

  /** Where a point projects onto the line: 0 at the start, 1 at the end. */
  #along(latitude: number, longitude: number): number {
    const north = latitude - this.#start.latitude;
    const east = longitude - this.#start.longitude;
    const squaredLength = this.#north * this.#north + this.#east * this.#east;
    return squaredLength > 0 ? (north * this.#north + east * this.#east) / squaredLength : 0;
  }
}
