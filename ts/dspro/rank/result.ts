import type { ConfigInput } from '../config/types.js';
import type { RankName } from '../context/types.js';
import type { Novelty } from './novelty.js';

export interface RankOptions {
  /** The node that ranks; by default the one that `config` names. */
  readonly nodeId?: string | undefined;
  /** That node's settings. Pass a result of `loadConfig` or `defineConfig` to validate only once. */
  readonly config?: ConfigInput | undefined;
  /** Milliseconds since 1970; by default the present. */
  readonly now?: number | undefined;
  /** The version of the same object that the peer was last sent, to judge novelty by. */
  readonly previous?: object | undefined;
}

/** The step of the evaluation that gave the total. */
export type Outcome = 'filtered' | 'target-veto' | 'override' | 'distance-veto' | 'average';

/** Each reason for a decision, in words. */
export const REASONS = Object.freeze({
  'excluded-type': 'the sender never matches this data format',
  'excluded-for-peer': 'the sender never matches this data format to this peer',
  'came-from-peer': 'the peer is its source, or has held it',
  'not-local': 'the sender matches only what it published itself',
  'wrong-target': 'it is addressed to someone else, and the peer is strict about targets',
  'too-far': "it lies beyond the peer's useful distance, and in none of its areas of interest",
  'not-qualified': "it satisfies none of the peer's qualifiers",
  'another-segment': 'the peer wants only what lies along its current segment',
  'insignificant-update': 'the track has barely moved since the peer was last told',
  'below-threshold': 'its total is below the threshold',
  targeted: 'it is addressed to this peer, which is strict about targets',
  'top-importance': 'it has the highest importance',
  'reaches-threshold': 'its total reaches the threshold',
});

export type Reason = keyof typeof REASONS;

export type PartialRanks = Readonly<Record<RankName, number | null>>;

export interface RankResult {
  readonly outcome: Outcome;
  /** Whether the message would be sent. */
  readonly matched: boolean;
  /** Why, or why not. `REASONS` has each in words. */
  readonly reason: Reason;
  /** Whether one of the ranking node's filters applied. */
  readonly filtered: boolean;
  /** From 0 to 10. */
  readonly total: number;
  /** How soon the peer will need it, from 0 to 10. */
  readonly timeRank: number;
  /** The least total that matches. */
  readonly threshold: number;
  /** For an average, its ranks; one that is unknown or has no weight is null. */
  readonly partial: PartialRanks | null;
  /** For an average, the rank of each of the peer's policies; null where it does not apply. */
  readonly policies: readonly (number | null)[] | null;
  /** How `previous` changed the total, if it was given and the message got that far. */
  readonly novelty: Novelty | null;
}
