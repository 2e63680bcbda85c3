import type { ContextParts } from '../context/types.js';
import { type Box, boxBetween } from '../geo/box.js';
import { type Policy, type PolicyRanker, policyRanker } from '../policy.js';
import { Course } from './course.js';
import { InfluenceTable } from './symbols.js';

export interface Area {
  readonly name: string;
  readonly box: Box;
  readonly start: number;
  readonly end: number;
}

/** A context, prepared for ranking many messages. */
export interface Profile extends Omit<ContextParts, 'areas'> {
  readonly course: Course | undefined;
  readonly areas: readonly Area[];
  /** By MIME type in lower case. */
  readonly usefulDistances: ReadonlyMap<string, number>;
  readonly influence: InfluenceTable;
  readonly policies: readonly (Policy & { readonly rankOf: PolicyRanker })[];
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
    info: parts.info,
    path: parts.path,
    progress: parts.progress,
    preferences: parts.preferences,
    classifier: parts.classifier,
    course: Course.of(parts),
    areas: parts.areas.map(({ name, startTime = -1, endTime = -1, ...area }) => ({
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
    policies: policies.map((policy) => ({ ...policy, rankOf: policyRanker(policy) })),
  };
}
