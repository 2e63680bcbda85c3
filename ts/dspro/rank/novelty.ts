import type { MatchmakingConfig } from '../config/types.js';
import { centreOf } from '../geo/box.js';
import { distance, type Point } from '../geo/point.js';
import { knownText, type Metadata } from '../metadata.js';
import { extentOf } from './extent.js';
import { affiliationOf, symbolOf } from './symbols.js';

/** How much a new version of an object adds to the one that a peer has. */
export type Novelty = 'insignificant' | 'ordinary' | 'critical';

const TRACK_FORMAT = /^x-dspro\/x-(soi|phoenix)-track/i;

export function isTrack(metadata: Metadata): boolean {
  return TRACK_FORMAT.test(knownText(metadata.dataFormat) ?? '');
}

/** Only tracks are judged; any other update is ordinary. */
export function noveltyOf(
  update: Metadata,
  previous: Metadata,
  peerPosition: Point | undefined,
  { symbolAttribute, insignificantTrackMove }: MatchmakingConfig,
): Novelty {
  if (!isTrack(update)) return 'ordinary';
  const side = affiliationOf(symbolOf(update, symbolAttribute));
  const formerSide = affiliationOf(symbolOf(previous, symbolAttribute));
  if (side && formerSide && side !== formerSide) return 'critical';

  const [from, to] = [extentOf(previous), extentOf(update)].map((box) => box && centreOf(box));
  if (!peerPosition || !from || !to) return 'ordinary';
  const before = distance(peerPosition, from);
  const after = distance(peerPosition, to);
  if (distance(from, to) < insignificantTrackMove * Math.min(before, after)) return 'insignificant';
  return after > before ? 'ordinary' : 'critical';
}

export function withNovelty(total: number, novelty: Novelty | null): number {
  if (novelty === 'insignificant') return 0;
  return novelty === 'critical' ? Math.min(1.5 * total, 10) : total;
}
