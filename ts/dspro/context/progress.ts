import { distance, type Point } from '../geo/point.js';
import { Polyline } from '../geo/polyline.js';
import type { Path, Preferences, Progress, Waypoint } from './types.js';

/** Within this many metres a node is on its route, and a move is too small to hurry over. */
export function toleranceOf({ usefulDistance, usefulDistanceByType }: Preferences): number {
  return Math.max(usefulDistance, ...Object.values(usefulDistanceByType)) / 10;
}

/** Beyond this many tolerances (ten useful distances) the route says nothing about a node. */
const TOO_FAR = 100;

/** Where a new position puts a node on its route. */
export function advance(
  previous: Progress,
  position: Waypoint,
  path: Path | null,
  tolerance: number,
): Progress {
  if (path === null) return { status: 'PATH_UNSET', currentWaypoint: -1, position };

  const { segment, foot, distance: offRoute } = new Polyline(path.waypoints).nearest(position);
  if (offRoute > TOO_FAR * tolerance) {
    return { status: 'TOO_FAR_FROM_PATH', currentWaypoint: previous.currentWaypoint, position };
  }
  const closestPoint = { latitude: foot.latitude, longitude: foot.longitude };
  if (offRoute >= tolerance) {
    return { status: 'PATH_DETOURED', currentWaypoint: segment, position, closestPoint };
  }
  const end = nearerEnd(path.waypoints, segment, position);
  return end.distance < tolerance
    ? { status: 'ON_WAY_POINT', currentWaypoint: end.index, position }
    : { status: 'PATH_IN_TRANSIT', currentWaypoint: segment, position, closestPoint };
}

function nearerEnd(
  waypoints: readonly Point[],
  segment: number,
  position: Point,
): { index: number; distance: number } {
  return waypoints
    .slice(segment, segment + 2)
    .map((end, i) => ({ index: segment + i, distance: distance(end, position) }))
    .reduce((earlier, later) => (later.distance <= earlier.distance ? later : earlier));
}
