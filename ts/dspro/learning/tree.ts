import * as z from 'zod';
import { attributeOf, fold, knownText, type Metadata, numericAttribute } from '../metadata.js';
import { fraction, listOf, objectOf, text } from '../validate.js';

/** Keeps every walk of a peer's tree within the stack. */
export const MAX_DEPTH = 32;

/** A decision tree over metadata, as plain data. */
export interface Tree {
  /** How many training cases came this way; one with a missing value counts in part. */
  readonly cases: number;
  /** The share of them that were useful. */
  readonly useful: number;
  readonly split?: Split;
}

/** Has either a `threshold` or `values`. */
export interface Test {
  readonly attribute: string;
  /** Numbers up to this take the first of two branches. */
  readonly threshold?: number;
  /** One for each branch, in lower case. */
  readonly values?: readonly string[];
}

export interface Split extends Test {
  readonly branches: readonly Tree[];
}

function schemaOfDepth(depth: number): z.ZodType<Tree> {
  const leaf = { cases: z.number('a count').min(0).max(1e9), useful: fraction };
  if (depth === 0) return z.strictObject(leaf, `a leaf, since trees end at depth ${MAX_DEPTH}`);
  const split = objectOf({
    attribute: text,
    threshold: z.number('a number').optional(),
    values: listOf(text).optional(),
    branches: listOf(schemaOfDepth(depth - 1)),
  }).refine(
    ({ threshold, values, branches }) =>
      (threshold === undefined) !== (values === undefined) &&
      branches.length === (values?.length ?? 2),
    'a threshold with two branches, or values with one branch each',
  );
  return objectOf({ ...leaf, split: split.optional() });
}

export const treeSchema: z.ZodType<Tree> = schemaOfDepth(MAX_DEPTH);

/** A message's value for a categorical attribute. */
export function categoryOf(metadata: Metadata, attribute: string): string | undefined {
  return fold(knownText(attributeOf(metadata, attribute)) ?? '') || undefined;
}

/** The probability that a message is useful. A missing value takes every branch, by its weight. */
export function predict({ useful, split }: Tree, metadata: Metadata): number {
  if (split === undefined) return useful;
  const taken = split.branches[branchFor(split, metadata)];
  if (taken) return predict(taken, metadata);

  let cases = 0;
  let sum = 0;
  for (const branch of split.branches) {
    cases += branch.cases;
    sum += branch.cases * predict(branch, metadata);
  }
  return cases > 0 ? sum / cases : useful;
}

/** The index of the branch that a message takes, or -1 if its value is missing. */
export function branchFor({ attribute, threshold, values }: Test, metadata: Metadata): number {
  if (threshold === undefined) return values?.indexOf(categoryOf(metadata, attribute) ?? '') ?? -1;
  const value = numericAttribute(metadata, attribute);
  return value === undefined ? -1 : Number(value > threshold);
}
