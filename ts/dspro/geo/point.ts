/** A place on the Earth, in decimal degrees. */
export interface Point {
  readonly latitude: number;
  readonly longitude: number;
}

export const EARTH_RADIUS = 6_371_010;
export const RADIANS = Math.PI / 180;

/** Beyond this latitude degrees make too poor a plane, and geometry moves to the sphere. */
export const POLAR_LATITUDE = 80;

/** Below this, two terms of a series give a sine or an arcsine to nine digits, and faster. */
const SMALL_ANGLE = 0.01;

/** The great-circle distance in metres. */
export function distance(a: Point, b: Point): number {
  return toMetres(haversine(a.latitude, a.longitude, b.latitude, b.longitude));
}

/** Grows with the distance between two places, and is cheaper to find. */
export function haversine(latA: number, lonA: number, latB: number, lonB: number): number {
  const north = sine((latB - latA) * (RADIANS / 2));
  const east = sine((lonB - lonA) * (RADIANS / 2));
  const middle = Math.cos((latA + latB) * (RADIANS / 2));
  const bothCosines = middle * middle - north * north;
  return north * north + bothCosines * east * east;
}

/** Never more than the haversine of an angle of up to 180 degrees. */
export function haversineFloor(degrees: number): number {
  const squared = degrees * degrees * ((RADIANS * RADIANS) / 4);
  return squared * (1 - squared * (1 / 3));
}

export function toMetres(haversine: number): number {
  return 2 * EARTH_RADIUS * arcsine(Math.sqrt(haversine));
}

function sine(x: number): number {
  return Math.abs(x) < SMALL_ANGLE ? x - x * x * x * (1 / 6) : Math.sin(x);
}

function arcsine(x: number): number {
  return x < SMALL_ANGLE ? x + x * x * x * (1 / 6) : Math.asin(Math.min(1, x));
}

/** The whole turns, in degrees, that bring `longitude` nearest to `reference`. Mostly 0. */
export function turnsTowards(reference: number, longitude: number): number {
  const gap = reference - longitude;
  return gap <= 180 && gap >= -180 ? 0 : 360 * Math.round(gap / 360);
}

export function clamp(value: number, min: number, max: number): number {
  return Math.max(min, Math.min(value, max));
}
