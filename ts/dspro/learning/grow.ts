// Tree growing as in Quinlan's "C4.5: Programs for Machine Learning" (1993), with the
// treatment of continuous attributes from release 8.

import { numericAttribute } from '../metadata.js';
import {
  type Case,
  groupKnown,
  leafErrors,
  leafFor,
  partition,
  type Tally,
  tally,
  toCases,
} from './cases.js';
import { type Example, type Feature, mostFrequent } from './features.js';
import { MAX_DEPTH, type Test, type Tree } from './tree.js';

/** At least two branches of a split must hold this many cases. */
const MIN_CASES = 2;
const EPSILON = 1e-3;

interface Candidate {
  readonly test: Test;
  readonly gain: number;
  readonly ratio: number;
  /** A test with nearly a branch for each case gains much by luck alone. */
  readonly isWide?: boolean;
}

/** Finds the best test of one attribute for these cases. */
type Evaluator = (cases: readonly Case[]) => Candidate | undefined;

/** Grows an unpruned tree. */
export function grow(examples: readonly Example[], features: readonly Feature[]): Tree {
  const evaluators = features.map((feature): Evaluator => {
    const { attribute } = feature;
    if (feature.kind === 'continuous') return thresholdEvaluator(attribute, examples);
    const values =
      feature.kind === 'open' ? mostFrequent(attribute, feature.limit, examples) : feature.values;
    const isWide = values.length >= 0.3 * examples.length;
    return (cases) => evaluateCategories({ attribute, values }, cases, isWide);
  });
  return growNode(toCases(examples), evaluators, 0);
}

function growNode(
  cases: readonly Case[],
  evaluators: readonly Evaluator[],
  depth: number,
  parent?: Tree,
): Tree {
  const leaf = leafFor(cases, parent);
  if (leafErrors(leaf) === 0 || leaf.cases < 2 * MIN_CASES || depth === MAX_DEPTH) return leaf;

  const test = bestTest(evaluators.flatMap((evaluate) => evaluate(cases) ?? []));
  if (test === undefined) return leaf;
  const branches = partition(test, cases).map((part) =>
    growNode(part, evaluators, depth + 1, leaf),
  );
  const node = { ...leaf, split: { ...test, branches } };
  return trainingErrors(node) < leafErrors(leaf) - EPSILON ? node : leaf;
}

function trainingErrors(tree: Tree): number {
  const branches = tree.split?.branches;
  return branches?.reduce((sum, branch) => sum + trainingErrors(branch), 0) ?? leafErrors(tree);
}

/** The best gain ratio, among tests of at least average gain: a tiny split has a fine ratio too. */
function bestTest(candidates: readonly Candidate[]): Test | undefined {
  const narrow = candidates.filter(({ isWide }) => !isWide);
  const typical = narrow.length > 0 ? narrow : candidates;
  const average = typical.reduce((sum, { gain }) => sum + gain, 0) / typical.length;
  return candidates
    .filter(({ gain }) => gain > 1e-9 && gain >= average - EPSILON)
    .sort((a, b) => b.ratio - a.ratio)[0]?.test;
}

function evaluateCategories(
  test: Test,
  cases: readonly Case[],
  isWide: boolean,
): Candidate | undefined {
  const branches = groupKnown(test, cases).map(tally);
  if (branches.filter(({ total }) => total >= MIN_CASES).length < 2) return undefined;
  const all = tally(cases).total;
  const gain = gainOf(branches, all);
  return { test, gain, ratio: gain / splitInformation(branches, all), isWide };
}

function thresholdEvaluator(attribute: string, examples: readonly Example[]): Evaluator {
  const seen = examples.map(({ metadata }) => numericAttribute(metadata, attribute));
  return (cases) => {
    const all = tally(cases).total;
    const { best, tried } = bestCut(attribute, cases, all);
    if (best === undefined) return undefined;
    // The more cuts were tried, the more of the best one's gain is luck.
    const gain = best.gain - Math.log2(tried) / all;
    if (gain <= 0) return undefined;
    // The threshold is a value that occurred: the greatest that is not past the middle.
    const threshold = seen.reduce<number>(
      (greatest, value = greatest) => (value > greatest && value <= best.middle ? value : greatest),
      best.below,
    );
    return {
      test: { attribute, threshold },
      gain,
      ratio: gain / splitInformation(best.sides, all),
    };
  };
}

interface Cut {
  readonly gain: number;
  readonly sides: readonly Tally[];
  /** The greatest value on the lower side. */
  readonly below: number;
  /** Halfway from there to the upper side. */
  readonly middle: number;
}

function bestCut(
  attribute: string,
  cases: readonly Case[],
  all: number,
): { best: Cut | undefined; tried: number } {
  const sorted: (Case & { value: number })[] = [];
  for (const { metadata, useful, weight } of cases) {
    const value = numericAttribute(metadata, attribute);
    if (value !== undefined) sorted.push({ metadata, useful, weight, value });
  }
  sorted.sort((a, b) => a.value - b.value);
  const known = tally(sorted);
  const smallestSide = Math.max(MIN_CASES, Math.min(25, known.total / 20));

  const lower = { total: 0, useful: 0 };
  let best: Cut | undefined;
  let tried = 0;
  for (const [i, { value, weight, useful }] of sorted.entries()) {
    lower.total += weight;
    if (useful) lower.useful += weight;
    const above = sorted[i + 1]?.value ?? value;
    const upper = { total: known.total - lower.total, useful: known.useful - lower.useful };
    if (above === value || Math.min(lower.total, upper.total) < smallestSide) continue;

    tried++;
    const sides = [{ total: lower.total, useful: lower.useful }, upper];
    const gain = gainOf(sides, all);
    if (!best || gain > best.gain)
      best = { gain, sides, below: value, middle: value / 2 + above / 2 };
  }
  return { best, tried };
}

/** Bits gained per case. Cases whose value is missing gain nothing, but count. */
function gainOf(branches: readonly Tally[], all: number): number {
  const known = { total: 0, useful: 0 };
  let after = 0;
  for (const branch of branches) {
    known.total += branch.total;
    known.useful += branch.useful;
    after += classInformation(branch);
  }
  return (classInformation(known) - after) / all;
}

function classInformation({ total, useful }: Tally): number {
  return xLogX(total) - xLogX(useful) - xLogX(total - useful);
}

/** Bits per case in the split itself, with the missing values as one more branch. */
function splitInformation(branches: readonly Tally[], all: number): number {
  const sizes = branches.map(({ total }) => total);
  const missing = sizes.reduce((rest, size) => rest - size, all);
  return [...sizes, missing].reduce((bits, size) => bits - xLogX(size), xLogX(all)) / all;
}

function xLogX(x: number): number {
  return x > 0 ? x * Math.log2(x) : 0;
}
