/** A place on the Earth, in decimal degrees. */
export interface Point {
  readonly latitude: number;
  readonly longitude: number;
}

export const EARTH_RADIUS = 6_371_010;
export const RADIANS = Math.PI / 180;

/** Beyond this latitude degrees make too poor a plane, and geometry moves to the sphere. */
export const POLAR_LATITUDE = 80;

/** The great-circle distance in metres. */
export function distance(a: Point, b: Point): number {
  const north = Math.sin(((b.latitude - a.latitude) * RADIANS) / 2);
  const east = Math.sin(((b.longitude - a.longitude) * RADIANS) / 2);
  const narrowing = Math.cos(a.latitude * RADIANS) * Math.cos(b.latitude * RADIANS);
  const haversine = north * north + narrowing * east * east;
  return 2 * EARTH_RADIUS * Math.asin(Math.sqrt(Math.min(1, haversine)));
}

/** The whole turns, in degrees, that bring `longitude` nearest to `reference`. Mostly 0. */
export function turnsTowards(reference: number, longitude: number): number {
  const gap = reference - longitude;
  return gap <= 180 && gap >= -180 ? 0 : 360 * Math.round(gap / 360);
}

export function clamp(value: number, min: number, max: number): number {
  return Math.max(min, Math.min(value, max));
}
