import { Learner, NodeContext, rank } from 'mockets/dspro';
import { describe, expect, test } from 'vitest';
import { seeded } from '../../bench/dspro/random.mjs';
import { RULES, SyntheticUser } from '../../bench/dspro/synthetic-user.mjs';
import { EQUATOR, north } from './fixtures.js';

const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;

function learnerWith(config) {
  const context = new NodeContext('a', config);
  const learner = new Learner(context, config, { random: seeded(1) });
  const teach = (count) => {
    for (let i = 0; i < count; i++) {
      learner.feedback({ dataFormat: i % 2 ? 'a/good' : 'a/bad' }, i % 2 === 1);
    }
  };
  return { context, learner, teach };
}

describe.each(['window', 'cycle'])('the %s algorithm', (algorithm) => {
  test.each([
    ['category', 'disjunction'],
    ['conjunction', 'threshold'],
  ])('learns a %s through noise, and then a %s', (first, second) => {
    const users = [1, 2, 3, 4, 5].map((seed) => new SyntheticUser(seed, { algorithm }));
    const accuracy = (rule) => mean(users.map((user) => user.accuracy(RULES[rule])));
    for (const user of users) user.giveFeedback(RULES[first], 200);
    expect(accuracy(first)).toBeGreaterThanOrEqual(0.85);
    expect(accuracy(second)).toBeLessThan(0.65);
    for (const user of users) user.giveFeedback(RULES[second], 200);
    expect(accuracy(second)).toBeGreaterThanOrEqual(0.85);
  });

  test('builds after the initial window and each increment, and keeps at most the maximum', () => {
    const learning = { algorithm, initialWindow: 6, increment: 3, maxWindow: 10 };
    const { context, learner } = learnerWith({ learning });
    const random = seeded(2);
    const builtAt = [];
    for (let count = 1; count <= 13; count++) {
      const before = context.parts.classifier;
      learner.feedback({ importance: random() * 4 }, count < 8);
      if (context.parts.classifier !== before) builtAt.push(count);
    }
    expect(builtAt).toEqual([6, 9, 12]);
    // Of the first nine, cycle has discarded three.
    expect(context.parts.classifier.cases).toBe(algorithm === 'window' ? 10 : 9);
  });
});

test('cycle discards what it did not need, as its window share says', () => {
  const sizeAfter = (learning) => {
    const { learner, teach } = learnerWith({ learning });
    teach(35);
    return learner.size;
  };
  expect(sizeAfter({ algorithm: 'window' })).toBe(35);
  expect(sizeAfter({ algorithm: 'cycle' })).toBe(30);
  expect(sizeAfter({ algorithm: 'cycle', cycleWindowShare: 0.5 })).toBe(15);
});

test('a greater error share takes in more of the misclassified examples at once', () => {
  const sizeAfter = (cycleErrorShare) => {
    const learning = { algorithm: 'cycle', increment: 20, cycleWindowShare: 0.01, cycleErrorShare };
    const { learner, teach } = learnerWith({ learning });
    teach(50);
    return learner.size;
  };
  expect(sizeAfter(1)).toBeGreaterThan(sizeAfter(0.1));
});

test('feedback changes what a peer sends', () => {
  const route = { id: 'p', waypoints: EQUATOR, current: true };
  const { context, teach } = learnerWith({ route });
  const copy = NodeContext.fromJSON(context.toJSON());
  const sent = () =>
    ['a/good', 'a/bad'].filter(
      (dataFormat) => rank({ ...north(500, 0.05), dataFormat }, copy).matched,
    );
  expect(sent()).toEqual(['a/good', 'a/bad']);
  teach(30);
  expect(copy.apply(JSON.parse(JSON.stringify(context.updateSince(copy.versions))))).toEqual([
    'classifier',
  ]);
  expect(sent()).toEqual(['a/good']);
});

test('only the first feedback on a message counts', () => {
  const { learner } = learnerWith({});
  expect([true, false].map((useful) => learner.feedback({ messageId: 'g:n:1' }, useful))).toEqual([
    true,
    false,
  ]);
  expect(learner.size).toBe(1);
});

test.each([{ learning: { enabled: false } }, { context: { weights: { prediction: 0 } } }])(
  '%j learns nothing',
  (config) => {
    const { context, teach } = learnerWith(config);
    teach(40);
    expect(context.parts.classifier).toBeNull();
  },
);
