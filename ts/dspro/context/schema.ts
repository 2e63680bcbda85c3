import * as z from 'zod';
import { treeSchema } from '../learning/tree.js';
import { MAX_POLICIES, policySchema } from '../policy.js';
import { qualifiersSchema } from '../qualifiers.js';
import {
  count,
  flag,
  fraction,
  instant,
  integerFrom,
  latitude,
  listOf,
  longitude,
  metres,
  nodeId,
  numberFrom,
  objectOf,
  oneOf,
  rankValue,
  tableOf,
  text,
  weight,
} from '../validate.js';
import {
  type AreaOfInterest,
  type ContextParts,
  type ContextUpdate,
  type PartName,
  RANK_NAMES,
  type RankName,
  STATUSES,
} from './types.js';

const MAX_WAYPOINTS = 10_000;

/** Drops other members, so that a fix from a GPS receiver can be passed as it is. */
export const waypointSchema = z.object(
  {
    latitude,
    longitude,
    altitude: z.number('a height in metres').optional(),
    timestamp: instant.optional(),
    location: z.string('text').optional(),
    note: z.string('text').optional(),
  },
  'an object with a latitude and a longitude',
);

export const pathShape = {
  id: text,
  type: integerFrom(1, 5).default(1),
  probability: fraction.default(1),
  waypoints: z
    .array(waypointSchema, `a list of 1 to ${MAX_WAYPOINTS} waypoints`)
    .min(1)
    .max(MAX_WAYPOINTS),
};

export const pathSchema = objectOf(pathShape);

export const areaSchema: z.ZodType<AreaOfInterest> = objectOf({
  name: text,
  leftUpperLatitude: latitude,
  leftUpperLongitude: longitude,
  rightLowerLatitude: latitude,
  rightLowerLongitude: longitude,
  startTime: instant.optional(),
  endTime: instant.optional(),
}).refine(
  ({ startTime = -1, endTime = -1 }) => endTime < 0 || startTime <= endTime,
  'an endTime that is not before the startTime',
);

export const identityShape = {
  team: text.optional(),
  mission: text.optional(),
  role: text.optional(),
  nodeType: text.optional(),
};

const weightsShape = Object.fromEntries(RANK_NAMES.map((name) => [name, weight.default(1)]));

export const preferencesShape = {
  threshold: rankValue.optional(),
  weights: objectOf(weightsShape as Record<RankName, z.ZodDefault<z.ZodNumber>>).prefault({}),
  strictTarget: flag.default(false),
  considerFutureSegments: flag.default(true),
  usefulDistance: metres.default(1000),
  usefulDistanceByType: tableOf(metres).default({}),
  rangesOfInfluence: tableOf(metres).default({}),
  policies: listOf(policySchema, MAX_POLICIES).default([]),
};

export const partSchemas: { readonly [Name in PartName]: z.ZodType<ContextParts[Name]> } = {
  info: objectOf({
    ...identityShape,
    userIds: listOf(text),
    batteryLevel: numberFrom(0, 10).optional(),
    memoryAvailable: numberFrom(0, 10).optional(),
  }),
  path: pathSchema.nullable(),
  progress: objectOf({
    status: oneOf(...STATUSES),
    currentWaypoint: integerFrom(-1, MAX_WAYPOINTS - 1),
    position: waypointSchema.optional(),
    closestPoint: objectOf({ latitude, longitude }).optional(),
  }),
  preferences: objectOf({ ...preferencesShape, qualifiers: qualifiersSchema }),
  areas: listOf(areaSchema, 1000),
  classifier: treeSchema.nullable(),
};

export const PART_NAMES = Object.keys(partSchemas) as readonly PartName[];

export function forEachPart<T>(value: T): Record<PartName, T> {
  return Object.fromEntries(PART_NAMES.map((name) => [name, value])) as Record<PartName, T>;
}

export const updateSchema: z.ZodType<ContextUpdate> = objectOf({
  format: z.literal(1, 'format 1'),
  nodeId,
  versions: objectOf({
    startTime: instant,
    ...forEachPart(count),
  }),
  parts: objectOf(partSchemas).partial(),
});
