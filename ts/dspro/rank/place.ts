import { type Box, centreOf, isPoint, shareWithin, squareAround } from '../geo/box.js';
import { knownText, type Metadata } from '../metadata.js';
import type { Course, Encounter } from './course.js';
import { extentOf } from './extent.js';
import type { Area, Profile } from './profile.js';

const NEGLIGIBLE_WEIGHT = 1e-6;

/** What a message's place means to a peer: the two ranks that come from geography. */
export interface Place {
  readonly coordinate: number | null;
  readonly time: number | null;
  /** Beyond the useful distance, and in no area of interest. */
  readonly tooFar: boolean;
  /** Along the route, but not along the segment that the peer is on. */
  readonly onAnotherSegment: boolean;
}

const NOWHERE: Place = { coordinate: null, time: null, tooFar: false, onAnotherSegment: false };
const TOO_FAR: Place = { coordinate: null, time: null, tooFar: true, onAnotherSegment: false };

export function placeOf(
  metadata: Metadata,
  profile: Profile,
  symbolAttribute: string,
  now: number,
): Place {
  const extent = extentOf(metadata);
  if (extent === undefined) return NOWHERE;
  const alongCourse = placeAlongCourse(metadata, extent, profile, symbolAttribute);
  const area = bestArea(extent, profile.areas, now);
  if (area === undefined) return alongCourse;
  const coordinate = Math.max(area.rank, alongCourse.coordinate ?? 0);
  return { coordinate, time: 10, tooFar: false, onAnotherSegment: false };
}

/** False for a peer that is nowhere, or does not care where things are. */
export function vetoesByDistance(profile: Profile): profile is Profile & { course: Course } {
  return profile.course !== undefined && profile.preferences.weights.coordinate > NEGLIGIBLE_WEIGHT;
}

function placeAlongCourse(
  metadata: Metadata,
  extent: Box,
  profile: Profile,
  symbolAttribute: string,
): Place {
  if (!vetoesByDistance(profile)) return NOWHERE;
  const { course, preferences } = profile;
  const usefulDistance = usefulDistanceOf(metadata, profile);
  const box = withInfluence(metadata, extent, profile, symbolAttribute);
  const encounter = course.encounter(box, usefulDistance);
  if (encounter === undefined) return TOO_FAR;
  return {
    coordinate: coordinateRank(encounter, usefulDistance),
    time: timeRank(encounter, course.remaining, preferences.considerFutureSegments),
    tooFar: false,
    onAnotherSegment: !course.isOnCurrentSegment(encounter),
  };
}

export function usefulDistanceOf(metadata: Metadata, profile: Profile): number {
  const { usefulDistances, preferences } = profile;
  const type = usefulDistances.size > 0 ? knownText(metadata.dataFormat) : undefined;
  const byType = type === undefined ? undefined : usefulDistances.get(type.toLowerCase());
  return byType ?? preferences.usefulDistance;
}

/** A range of influence gives an extent only to a message that has none. */
export function withInfluence(
  metadata: Metadata,
  extent: Box,
  { influence }: Profile,
  symbolAttribute: string,
): Box {
  const range = isPoint(extent) ? influence.rangeOf(metadata, symbolAttribute) : 0;
  return range > 0 ? squareAround(centreOf(extent), range) : extent;
}

function coordinateRank({ overlaps, distance }: Encounter, usefulDistance: number): number {
  if (overlaps) return 10;
  return usefulDistance === 0 ? 1 : 9 - (8 * distance) / usefulDistance;
}

function timeRank(
  { segmentsAhead }: Encounter,
  remaining: number | undefined,
  considerFutureSegments: boolean,
): number | null {
  if (remaining === undefined) return null;
  if (segmentsAhead === 0) return 10;
  if (segmentsAhead < 0) return 5;
  return considerFutureSegments ? 10 * (1 - segmentsAhead / remaining) : 0;
}

/** The area, among those that apply now, that holds most of the message. */
export function bestArea(
  extent: Box,
  areas: readonly Area[],
  now: number,
): { name: string; rank: number } | undefined {
  let best: { name: string; rank: number } | undefined;
  for (const { name, box, start, end } of areas) {
    const rank = start <= now && now <= end ? 10 * shareWithin(extent, box) : 0;
    if (rank > (best?.rank ?? 0)) best = { name, rank };
  }
  return best;
}
