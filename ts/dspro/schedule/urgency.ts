// What goes first: by tier, and within a tier by rank.

import { Importance, type Message, SMALL_BYTES } from '../message.js';
import { targetOf } from '../rank/address.js';

export const Tier = {
  Large: 0,
  Small: 1,
  LargeAlert: 2,
  /** An application is waiting for it. */
  Awaited: 3,
  Important: 4,
  Alert: 5,
} as const;

export type Tier = (typeof Tier)[keyof typeof Tier];

/** For each tier, the transport's least priority and what each point of rank adds to it. */
const PRIORITIES = [
  [10, 2],
  [50, 10],
  [170, 0],
  [190, 0],
  [210, 0],
  [235, 0],
] as const;

/** Farther than any place, and still a number that can be subtracted from itself. */
export const NOWHERE_NEAR = 1e9;

export interface Urgency {
  readonly tier: Tier;
  readonly total: number;
  readonly timeRank: number;
  /** Metres from the peer; it settles ties. */
  readonly distance: number;
}

type Waiting = Urgency & { readonly age?: number };

/** Negative if the first goes first. */
export type Order = (a: Waiting, b: Waiting) => number;

/** The tier of a message's metadata. What the peer will need only further on does not jump the queue. */
export function tierOf({ importance, metadata, json }: Message, isForLater = false): Tier {
  const isImportant =
    targetOf(metadata) !== undefined || (importance >= Importance.High && !isForLater);
  const tier = isImportant ? Tier.Important : Tier.Small;
  return tierForSize(importance === Importance.Alert ? Tier.Alert : tier, json.length);
}

export function tierForSize(tier: Tier, bytes: number): Tier {
  if (bytes <= SMALL_BYTES || tier === Tier.LargeAlert) return tier;
  return tier === Tier.Alert ? Tier.LargeAlert : Tier.Large;
}

/** That of a message that matches nobody this way. */
export function unranked(message: Message): Urgency {
  return { tier: tierOf(message), total: 0, timeRank: 0, distance: NOWHERE_NEAR };
}

export function orderOf(enforceTiming: boolean): Order {
  const [first, second] = ranksInOrder(enforceTiming);
  return (a, b) =>
    b.tier - a.tier ||
    b[first] - a[first] ||
    b[second] - a[second] ||
    a.distance - b.distance ||
    (a.age ?? 0) - (b.age ?? 0);
}

/** The transport's priority. */
export function priorityOf(urgency: Urgency, enforceTiming: boolean): number {
  const [least, step] = PRIORITIES[urgency.tier];
  return least + step * Math.round(urgency[ranksInOrder(enforceTiming)[0]]);
}

function ranksInOrder(
  enforceTiming: boolean,
): readonly ['total' | 'timeRank', 'total' | 'timeRank'] {
  return enforceTiming ? ['timeRank', 'total'] : ['total', 'timeRank'];
}
