import type { ContextParts } from '../context/types.js';
import { type Box, boxBetween } from '../geo/box.js';
import { type PolicyRanker, policyRanker } from '../policy.js';
import { Course } from './course.js';
import { InfluenceTable } from './symbols.js';

export interface Area {
  readonly name: string;
  readonly box: Box;
  readonly start: number;
  readonly end: number;
}

/** A context, prepared for ranking many messages. */
export interface Profile extends ContextParts {
  readonly course: Course | undefined;
  readonly areaBoxes: readonly Area[];
  /** By MIME type in lower case. */
  readonly usefulDistances: ReadonlyMap<string, number>;
  readonly influence: InfluenceTable;
  readonly policyRankers: readonly PolicyRanker[];
}

const profiles = new WeakMap<ContextParts, Profile>();

/** Parts never change, so a profile is good for as long as its parts are. */
export function profileOf(parts: ContextParts): Profile {
  let profile = profiles.get(parts);
  if (profile === undefined) {
    profile = prepare(parts);
    profiles.set(parts, profile);
  }
  return profile;
}

function prepare(parts: ContextParts): Profile {
  const { usefulDistanceByType, rangesOfInfluence, policies } = parts.preferences;
  return {
    ...parts,
    course: Course.of(parts),
    areaBoxes: parts.areas.map(({ name, startTime = -1, endTime = -1, ...area }) => ({
      name,
      box: boxBetween(
        area.leftUpperLatitude,
        area.leftUpperLongitude,
        area.rightLowerLatitude,
        area.rightLowerLongitude,
      ),
      start: startTime < 0 ? Number.NEGATIVE_INFINITY : startTime,
      end: endTime < 0 ? Number.POSITIVE_INFINITY : endTime,
    })),
    usefulDistances: new Map(
      Object.entries(usefulDistanceByType).map(([type, metres]) => [type.toLowerCase(), metres]),
    ),
    influence: new InfluenceTable(rangesOfInfluence),
    policyRankers: policies.map(policyRanker),
  };
}
