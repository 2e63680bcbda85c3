import { clamp, distance, POLAR_LATITUDE, type Point, RADIANS, turnsTowards } from './point.js';

/** `east` is never less than `west`: a box across the 180th meridian runs past ±180. */
export interface Box {
  readonly south: number;
  readonly north: number;
  readonly west: number;
  readonly east: number;
}

const METRES_PER_DEGREE = 111_111;

/**
 * The box with these sides. Where west exceeds east it takes the shorter way round:
 * 179 to -179 crosses the 180th meridian, while 11 to 10 only has its corners swapped.
 */
export function boxBetween(north: number, west: number, south: number, east: number): Box {
  const crosses = west - east >= 180;
  return {
    south: Math.min(south, north),
    north: Math.max(south, north),
    west: crosses ? west : Math.min(west, east),
    east: crosses ? east + 360 : Math.max(west, east),
  };
}

/** The box that reaches `radius` metres each way. One that holds a pole spans every longitude. */
export function squareAround({ latitude, longitude }: Point, radius: number): Box {
  const reach = radius / METRES_PER_DEGREE;
  const holdsPole = Math.abs(latitude) + reach > 90;
  const halfWidth = holdsPole ? 180 : reach && reach / Math.cos(latitude * RADIANS);
  return {
    south: Math.max(latitude - reach, -90),
    north: Math.min(latitude + reach, 90),
    west: longitude - halfWidth,
    east: longitude + halfWidth,
  };
}

export function isPoint(box: Box): boolean {
  return box.south === box.north && box.west === box.east;
}

export function centreOf(box: Box): Point {
  return { latitude: (box.south + box.north) / 2, longitude: (box.west + box.east) / 2 };
}

export function cornersOf({ south, north, west, east }: Box): Point[] {
  return [
    { latitude: north, longitude: west },
    { latitude: north, longitude: east },
    { latitude: south, longitude: east },
    { latitude: south, longitude: west },
  ];
}

/** Borders count. */
export function contains(box: Box, point: Point): boolean {
  if (point.latitude < box.south || point.latitude > box.north) return false;
  const longitude = longitudeBeside(box, point);
  return (longitude >= box.west && longitude <= box.east) || Math.abs(point.latitude) === 90;
}

/** Metres from a point to the nearest part of a box. */
export function distanceToBox(point: Point, box: Box): number {
  const longitude = clamp(longitudeBeside(box, point), box.west, box.east);
  let latitude = point.latitude;
  if (Math.abs(latitude) > POLAR_LATITUDE) {
    // Meridians converge here, so the nearest point of one is not due east or west.
    const across = Math.cos(latitude * RADIANS) * Math.cos((longitude - point.longitude) * RADIANS);
    latitude = Math.atan2(Math.sin(latitude * RADIANS), across) / RADIANS;
  }
  return distance(point, { latitude: clamp(latitude, box.south, box.north), longitude });
}

/** The share of `box` that lies in `area`, in square degrees. A point or a line goes by its centre. */
export function shareWithin(box: Box, area: Box): number {
  const size = (box.north - box.south) * (box.east - box.west);
  if (size === 0) return contains(area, centreOf(box)) ? 1 : 0;

  const height = Math.min(box.north, area.north) - Math.max(box.south, area.south);
  if (height <= 0) return 0;
  let width = 0;
  for (let turn = -360; turn <= 360; turn += 360) {
    width += Math.max(
      0,
      Math.min(box.east, area.east + turn) - Math.max(box.west, area.west + turn),
    );
  }
  return Math.min(1, (height * width) / size);
}

/** The cosine of the box's highest latitude: how short its degrees of longitude get. */
export function narrowestScale(box: Box): number {
  return Math.cos(Math.max(box.north, -box.south) * RADIANS);
}

function longitudeBeside(box: Box, { longitude }: Point): number {
  return longitude + turnsTowards((box.west + box.east) / 2, longitude);
}
