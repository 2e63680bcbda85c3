import { type Box, contains, isPoint } from './box.js';
import { clamp, haversine, haversineFloor, type Point, toMetres, turnsTowards } from './point.js';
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

  /** The least from a corner to its foot, or from an end to the box. */
  distanceTo(box: Box): number {
    const turn = turnsTowards(this.#middle, (box.west + box.east) / 2);
    const { south, north } = box;
    const west = box.west + turn;
    const east = box.east + turn;
    const corners = isPoint(box) ? 1 : 4;
    let least = 1;
    // Steps -1 and -2 are the ends. One loop over plain numbers keeps this free of allocations.
    for (let step = corners - 1; step >= -2; step--) {
      const cornerLatitude = step & 1 ? south : north;
      const cornerLongitude = step & 2 ? east : west;
      const along = step < 0 ? step + 2 : this.#along(cornerLatitude, cornerLongitude);
      if (along < 0 || along > 1) continue;
      const latitude = this.#start.latitude + along * this.#north;
      const longitude = this.#start.longitude + along * this.#east;
      const boxLatitude = step < 0 ? clamp(latitude, south, north) : cornerLatitude;
      const boxLongitude = step < 0 ? clamp(longitude, west, east) : cornerLongitude;
      if (haversineFloor(latitude - boxLatitude) >= least) continue;
      least = Math.min(least, haversine(latitude, longitude, boxLatitude, boxLongitude));
    }
    return toMetres(least);
  }

  /** Where a point projects onto the line: 0 at the start, 1 at the end. */
  #along(latitude: number, longitude: number): number {
    const north = latitude - this.#start.latitude;
    const east = longitude - this.#start.longitude;
    const squaredLength = this.#north * this.#north + this.#east * this.#east;
    return squaredLength > 0 ? (north * this.#north + east * this.#east) / squaredLength : 0;
  }
}
