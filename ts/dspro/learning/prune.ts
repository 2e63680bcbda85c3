import { type Case, leafErrors, leafFor, partition, toCases } from './cases.js';
import type { Example } from './features.js';
import type { Tree } from './tree.js';

const CONFIDENCE = 0.25;
/** The normal deviate that is exceeded with that probability. */
const Z = 0.6745;
/** A simpler tree wins unless it is expected to make this many more errors. */
const SLACK = 0.1;

/** C4.5's error-based pruning: a subtree gives way to a leaf, or to its own largest branch. */
export function prune(tree: Tree, examples: readonly Example[]): Tree {
  return pruneNode(tree, toCases(examples));
}

function pruneNode({ split }: Tree, cases: readonly Case[], parent?: Tree): Tree {
  const leaf = leafFor(cases, parent);
  if (split === undefined || cases.length === 0) return leaf;

  const parts = partition(split, cases);
  const branches = split.branches.map((branch, i) => pruneNode(branch, parts[i] ?? [], leaf));
  const node = { ...leaf, split: { ...split, branches } };
  const largest = branches.reduce((a, b) => (b.cases > a.cases ? b : a));

  const asIs = expectedErrors(node, cases);
  const asLargest = expectedErrors(largest, cases);
  if (expectedErrors(leaf, cases) <= Math.min(asIs, asLargest) + SLACK) return leaf;
  return asLargest <= asIs + SLACK ? pruneNode(largest, cases, parent) : node;
}

/** The errors to expect from a tree on as many unseen cases as these. */
function expectedErrors({ split }: Tree, cases: readonly Case[]): number {
  if (cases.length === 0) return 0;
  if (split === undefined) {
    const leaf = leafFor(cases);
    return upperLimit(leafErrors(leaf), leaf.cases);
  }
  const parts = partition(split, cases);
  return split.branches.reduce((sum, branch, i) => sum + expectedErrors(branch, parts[i] ?? []), 0);
}

/** The upper confidence limit of a binomial count: exact for no errors, else Wilson's. */
function upperLimit(errors: number, cases: number): number {
  if (errors < 1) {
    const forNone = cases * (1 - CONFIDENCE ** (1 / cases));
    return forNone + errors * (upperLimit(1, cases) - forNone);
  }
  const corrected = errors + 0.5;
  if (corrected >= cases) return cases;
  const spread = Z * Math.sqrt(corrected * (1 - corrected / cases) + (Z * Z) / 4);
  return (cases * (corrected + (Z * Z) / 2 + spread)) / (cases + Z * Z);
}
