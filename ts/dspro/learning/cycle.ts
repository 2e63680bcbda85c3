import type { LearningConfig } from '../config/types.js';
import type { Example, Feature } from './features.js';
import { grow } from './grow.js';
import { prune } from './prune.js';
import { predict, type Tree } from './tree.js';

/** A source of numbers from 0 up to 1, like `Math.random`. */
export type Random = () => number;

/**
 * Quinlan's windowing: grows a tree from a subset, adds examples that it gets wrong, and repeats.
 * Returns the best tree, pruned, and the examples that ever entered the subset, in their order.
 */
export function cycle(
  kept: readonly Example[],
  fresh: readonly Example[],
  features: readonly Feature[],
  { cycleWindowShare, cycleErrorShare, increment }: LearningConfig,
  random: Random,
): { tree: Tree; used: Example[] } {
  const examples = [...kept, ...fresh];
  const size = Math.max(1, Math.floor(kept.length * cycleWindowShare));
  const step = Math.max(1, Math.floor((increment - 1) * cycleErrorShare));
  const shuffled = shuffle(examples, random);
  const subset = new Set(balanced(shuffled, size));

  let best: { tree: Tree; errors: number } | undefined;
  for (;;) {
    const tree = grow([...subset], features);
    const wrong = shuffled.filter(
      ({ metadata, useful }) => predict(tree, metadata) > 0.5 !== useful,
    );
    if (!best || wrong.length < best.errors) best = { tree, errors: wrong.length };

    const outside = wrong.filter((example) => !subset.has(example));
    if (outside.length === 0) {
      const used = examples.filter((example) => subset.has(example));
      return { tree: prune(best.tree, examples), used };
    }
    const count = Math.max(step, Math.floor(outside.length / 2));
    for (const example of outside.slice(0, count)) subset.add(example);
  }
}

/** The first examples of each class: half and half, as far as the rarer class goes. */
function balanced(examples: readonly Example[], size: number): Example[] {
  const useful = examples.filter((example) => example.useful);
  const useless = examples.filter((example) => !example.useful);
  const [rare, common] = useful.length < useless.length ? [useful, useless] : [useless, useful];
  const few = rare.slice(0, Math.floor(size / 2));
  return [...few, ...common.slice(0, size - few.length)];
}

function shuffle<T>(items: readonly T[], random: Random): T[] {
  return items
    .map((item) => ({ item, order: random() }))
    .sort((a, b) => a.order - b.order)
    .map(({ item }) => item);
}
