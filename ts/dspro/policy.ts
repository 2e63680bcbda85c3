import * as z from 'zod';
import { fold, type Metadata, presentText } from './metadata.js';
import { listOf, objectOf, rankValue, text, weight } from './validate.js';

/** A rank of the user's own: a table from the values of one attribute to ranks. */
export interface Policy {
  /** The only kind there is, and the default. */
  readonly type?: 'static';
  /** Compared with case. */
  readonly attribute: string;
  readonly weight: number;
  /** Values are compared without case. Of two equal values the last wins. */
  readonly matches: readonly { readonly value: string; readonly rank: number }[];
}

export const MAX_POLICIES = 256;

export const policySchema: z.ZodType<Policy> = objectOf({
  type: z.literal('static', '"static"').default('static'),
  attribute: text,
  weight,
  matches: listOf(objectOf({ value: text, rank: rankValue })),
});

/** Gives a policy's rank for a message, or null if the message lacks its attribute. */
export type PolicyRanker = (metadata: Metadata) => number | null;

export function policyRanker({ attribute, matches }: Policy): PolicyRanker {
  const ranks = new Map(matches.map(({ value, rank }) => [fold(value), rank]));
  const firstListed = (list: string): number | undefined =>
    list
      .split(',')
      .map((part) => ranks.get(part.trim()))
      .find((rank) => rank !== undefined);

  return (metadata) => {
    if (!Object.hasOwn(metadata, attribute)) return null;
    const value = fold(presentText(metadata[attribute]) ?? '');
    if (!value) return null;
    return ranks.get(value) ?? (value.includes(',') ? firstListed(value) : undefined) ?? 0;
  };
}
