import type { Example } from './features.js';
import { branchFor, type Test, type Tree } from './tree.js';

/** An example, or the part of one that a missing value sent down this branch. */
export interface Case extends Example {
  readonly weight: number;
}

/** The weight of some cases, and of the useful ones among them. */
export interface Tally {
  total: number;
  useful: number;
}

export function toCases(examples: readonly Example[]): Case[] {
  return examples.map(({ metadata, useful }) => ({ metadata, useful, weight: 1 }));
}

export function tally(cases: readonly Case[]): Tally {
  const sum = { total: 0, useful: 0 };
  for (const { weight, useful } of cases) {
    sum.total += weight;
    if (useful) sum.useful += weight;
  }
  return sum;
}

/** A leaf that no case reaches answers as its parent does. */
export function leafFor(cases: readonly Case[], parent?: Tree): Tree {
  const { total, useful } = tally(cases);
  return { cases: total, useful: total > 0 ? useful / total : (parent?.useful ?? 0) };
}

/** The weight of the cases that a node's majority class gets wrong. */
export function leafErrors({ cases, useful }: Tree): number {
  return cases * Math.min(useful, 1 - useful);
}

/** The cases of each branch, leaving out those whose value is missing. */
export function groupKnown(test: Test, cases: readonly Case[]): Case[][] {
  const groups = Array.from({ length: test.values?.length ?? 2 }, (): Case[] => []);
  for (const each of cases) groups[branchFor(test, each.metadata)]?.push(each);
  return groups;
}

/** The cases of each branch. One whose value is missing is shared out as the others divide. */
export function partition(test: Test, cases: readonly Case[]): Case[][] {
  const groups = groupKnown(test, cases);
  const missing = cases.filter(({ metadata }) => branchFor(test, metadata) < 0);
  if (missing.length === 0) return groups;
  const known = tally(groups.flat()).total;
  return groups.map((group) => {
    const share = known > 0 ? tally(group).total / known : 1 / groups.length;
    if (share === 0) return group;
    return group.concat(missing.map((each) => ({ ...each, weight: each.weight * share })));
  });
}
