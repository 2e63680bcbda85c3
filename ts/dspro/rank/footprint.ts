import type { Box } from '../geo/box.js';
import type { Metadata } from '../metadata.js';
import { extentOf } from './extent.js';
import { importanceRank, targetRank } from './ranks.js';

/** How far from its place a message can match. */
export const Scope = { Nearby: 0, Targeted: 1, Anywhere: 2 } as const;

export interface Footprint {
  readonly extent: Box | undefined;
  readonly scope: (typeof Scope)[keyof typeof Scope];
}

export function footprintOf(metadata: Metadata): Footprint {
  const extent = extentOf(metadata);
  if (!extent || importanceRank(metadata) === 10) return { extent, scope: Scope.Anywhere };
  const isTargeted = targetRank(metadata, '', { userIds: [] }) !== null;
  return { extent, scope: isTargeted ? Scope.Targeted : Scope.Nearby };
}
