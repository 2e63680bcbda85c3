import type { Point } from '../geo/point.js';
import type { Tree } from '../learning/tree.js';
import type { Policy } from '../policy.js';
import type { Qualifiers } from '../qualifiers.js';

export const RANK_NAMES = [
  'coordinate',
  'time',
  'expiration',
  'importance',
  'sourceReliability',
  'informationContent',
  'prediction',
  'target',
] as const;

export type RankName = (typeof RANK_NAMES)[number];

/** How much each rank counts in the average. 0 leaves it out. */
export type Weights = Readonly<Record<RankName, number>>;

/** A position or a waypoint. Ranking uses only the latitude and longitude. */
export interface Waypoint extends Point {
  readonly altitude?: number;
  /** Milliseconds since 1970. */
  readonly timestamp?: number;
  readonly location?: string;
  readonly note?: string;
}

export const PathType = Object.freeze({
  MainToObjective: 1,
  AlternativeToObjective: 2,
  MainToBase: 3,
  AlternativeToBase: 4,
  /** Only the first waypoint is kept. */
  FixedLocation: 5,
});

export interface Path {
  readonly id: string;
  /** One of `PathType`; 1 by default. */
  readonly type?: number;
  /** How likely the node is to take it, from 0 to 1; 1 by default. */
  readonly probability?: number;
  readonly waypoints: readonly Waypoint[];
}

export interface AreaOfInterest {
  readonly name: string;
  readonly leftUpperLatitude: number;
  readonly leftUpperLongitude: number;
  readonly rightLowerLatitude: number;
  readonly rightLowerLongitude: number;
  /** Milliseconds since 1970. Absent or negative means unbounded. */
  readonly startTime?: number;
  readonly endTime?: number;
}

export const STATUSES = [
  'PATH_UNSET',
  'ON_WAY_POINT',
  'PATH_IN_TRANSIT',
  'PATH_DETOURED',
  'TOO_FAR_FROM_PATH',
] as const;

export type Status = (typeof STATUSES)[number];

/** Where a node is, and where that puts it on its route. */
export interface Progress {
  readonly status: Status;
  /** The waypoint that the node is on or has last passed; -1 without a route. */
  readonly currentWaypoint: number;
  readonly position?: Waypoint;
  /** The nearest point of the route, while in transit or detoured. */
  readonly closestPoint?: Point;
}

/** What a message's targets are compared with. */
export interface Identity {
  readonly team?: string;
  readonly mission?: string;
  readonly role?: string;
  /** The node's own symbol code. Not used in ranking. */
  readonly nodeType?: string;
}

export interface NodeInfo extends Identity {
  /** Names, beside the node's id, that a message's `targetId` may address. */
  readonly userIds: readonly string[];
  /** From 0 to 10. Not used in ranking. */
  readonly batteryLevel?: number;
  /** From 0 to 10. Not used in ranking. */
  readonly memoryAvailable?: number;
}

/** How a node wants others to rank for it. */
export interface Preferences {
  /** The least total that it wants, from 0 to 10. Where sender and peer both set one, the greater holds. */
  readonly threshold?: number;
  readonly weights: Weights;
  /** A message's targets alone decide, where it has any. */
  readonly strictTarget: boolean;
  /** If false, only what lies along the current segment matches. */
  readonly considerFutureSegments: boolean;
  /** How many metres from the route a message still matters. */
  readonly usefulDistance: number;
  /** The same, by MIME type. */
  readonly usefulDistanceByType: Readonly<Record<string, number>>;
  /** The radius in metres of a message that has no extent, by MIL-STD-2525 template or by name. */
  readonly rangesOfInfluence: Readonly<Record<string, number>>;
  readonly policies: readonly Policy[];
}

/** A context as plain, frozen data. Each member has its own version and can travel alone. */
export interface ContextParts {
  readonly info: NodeInfo;
  /** The current path. */
  readonly path: Path | null;
  readonly progress: Progress;
  readonly preferences: Preferences & { readonly qualifiers: Qualifiers };
  readonly areas: readonly AreaOfInterest[];
  readonly classifier: Tree | null;
}

export type PartName = keyof ContextParts;

/** A counter for each part, from 1 (0 is "never seen"), and when its node started counting. */
export interface ContextVersions extends Readonly<Record<PartName, number>> {
  readonly startTime: number;
}

/** Some or all parts of a context, fit for JSON. */
export interface ContextUpdate {
  readonly format: 1;
  readonly nodeId: string;
  readonly versions: ContextVersions;
  readonly parts: Partial<ContextParts>;
}
