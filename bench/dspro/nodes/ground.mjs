// A flat map in kilometres, on which routes run east.

const KM_PER_DEGREE = 111.195;

/**
 * @param {number} east
 * @param {number} north
 */
export const at = (east, north) => ({
  latitude: north / KM_PER_DEGREE,
  longitude: east / KM_PER_DEGREE,
});

/**
 * The settings of a node that wants everything within the default kilometre of its route.
 * @param {{ latitude: number, longitude: number }[]} waypoints
 */
export const following = (waypoints) => ({
  context: { threshold: 0 },
  route: { id: 'route', waypoints, current: true, startAtFirstWaypoint: true },
});

/**
 * @template T
 * @param {number} length
 * @param {(index: number) => T} make
 */
export const times = (length, make) => Array.from({ length }, (_, index) => make(index));

export const LOOPBACK = { port: 0, interfaces: ['127.0.0.1'] };
