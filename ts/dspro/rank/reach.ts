// Where a message must lie to escape a peer's distance veto. It errs only on the wide side.

import type { ContextParts } from '../context/types.js';
import { type Box, centreOf } from '../geo/box.js';
import { RADIANS, turnsTowards } from '../geo/point.js';
import { type Footprint, Scope } from './footprint.js';
import { vetoesByDistance } from './place.js';
import { profileOf } from './profile.js';

/** Fewer than any degree of latitude has. */
const METRES_PER_DEGREE = 111_000;
const SLACK_METRES = 1;

export interface Reach {
  /** Undefined if distance rules nothing out. */
  readonly boxes: readonly Box[] | undefined;
  /** Holds all the boxes. */
  readonly hull: Box | undefined;
  /** Whether a message with a target can match from anywhere. */
  readonly takesTargeted: boolean;
}

export function reachOf(parts: ContextParts): Reach {
  const profile = profileOf(parts);
  const { preferences, usefulDistances, areas } = profile;
  const takesTargeted = preferences.strictTarget;
  if (!vetoesByDistance(profile)) return { boxes: undefined, hull: undefined, takesTargeted };

  const metres =
    Math.max(preferences.usefulDistance, ...usefulDistances.values()) +
    Math.max(0, ...Object.values(preferences.rangesOfInfluence));
  const boxes = [
    ...profile.course.bounds.map((box) => widen(box, metres)),
    ...areas.map(({ box }) => widen(box, 0)),
  ];
  return { boxes, hull: boxes.reduce(enclose), takesTargeted };
}

export function isWithin(
  { extent, scope }: Footprint,
  { boxes, hull, takesTargeted }: Reach,
): boolean {
  if (!extent || !boxes || !hull || scope === Scope.Anywhere) return true;
  if (scope === Scope.Targeted && takesTargeted) return true;
  return meet(extent, hull) && boxes.some((box) => meet(extent, box));
}

/** Holds all that is within so many metres of the box, and has its centre within ±180. */
function widen(box: Box, metres: number): Box {
  const degrees = (metres + SLACK_METRES) / METRES_PER_DEGREE;
  const south = Math.max(box.south - degrees, -90);
  const north = Math.min(box.north + degrees, 90);
  const narrowest = Math.cos(Math.max(north, -south) * RADIANS);
  const sine = Math.sin((Math.min(degrees, 180) * RADIANS) / 2) / narrowest;
  const sideways = sine < 1 ? (2 * Math.asin(sine)) / RADIANS : 180;
  if (box.east - box.west + 2 * sideways >= 360) return { south, north, west: -180, east: 180 };
  const turn = turnsTowards(0, centreOf(box).longitude);
  return { south, north, west: box.west + turn - sideways, east: box.east + turn + sideways };
}

function enclose(a: Box, b: Box): Box {
  return {
    south: Math.min(a.south, b.south),
    north: Math.max(a.north, b.north),
    west: Math.min(a.west, b.west),
    east: Math.max(a.east, b.east),
  };
}

function meet(a: Box, b: Box): boolean {
  if (a.south > b.north || a.north < b.south) return false;
  const turn = turnsTowards((a.west + a.east) / 2, (b.west + b.east) / 2);
  return a.west <= b.east + turn && a.east >= b.west + turn;
}
