import { Learner, NodeContext, rank } from 'mockets/dspro';
import { describe, expect, test } from 'vitest';

/** The context of a node that has learnt once from `[metadata, useful]` rows. */
function learn(attributes, values, rows) {
  const learning = { initialWindow: rows.length, maxWindow: rows.length + 5 };
  const config = { learning, metadata: { attributes, values } };
  const context = new NodeContext('a', config);
  const learner = new Learner(context, config);
  for (const [metadata, useful] of rows) learner.feedback(metadata, useful);
  return context;
}

const times = (count, metadata, useful) => Array(count).fill([metadata, useful]);

// The worked example of Quinlan's "C4.5: Programs for Machine Learning".
describe('the days to play golf', () => {
  const DAYS = `sunny 75 70 true +, sunny 80 90 true -, sunny 85 85 false -, sunny 72 95 false -,
    sunny 69 70 false +, overcast 72 90 true +, overcast 83 78 false +, overcast 64 65 true +,
    overcast 81 75 false +, rain 71 80 true -, rain 65 70 true -, rain 75 80 false +,
    rain 68 80 false +, rain 70 96 false +`;

  const golf = (days) =>
    learn(
      { outlook: 'TEXT', temperature: 'FLOAT', humidity: 'FLOAT', windy: 'TEXT' },
      {
        outlook: ['Sunny', 'Overcast', 'Rain'],
        temperature: [],
        humidity: [],
        windy: ['true', 'false'],
      },
      days.split(',').map((day) => {
        const [outlook, temperature, humidity, windy, play] = day.trim().split(' ');
        return [{ outlook, temperature, humidity, windy }, play === '+'];
      }),
    );

  test('give the published tree', () => {
    const leaf = (cases, useful) => ({ cases, useful });
    expect(golf(DAYS).parts.classifier.split).toEqual({
      attribute: 'outlook',
      values: ['sunny', 'overcast', 'rain'],
      branches: [
        {
          ...leaf(5, 0.4),
          split: { attribute: 'humidity', threshold: 75, branches: [leaf(2, 1), leaf(3, 0)] },
        },
        leaf(4, 1),
        {
          ...leaf(5, 0.6),
          split: {
            attribute: 'windy',
            values: ['true', 'false'],
            branches: [leaf(2, 0), leaf(3, 1)],
          },
        },
      ],
    });
  });

  test.each([
    [{ outlook: 'SUNNY', humidity: 75 }, 10],
    [{ outlook: 'sunny', humidity: 76 }, 0],
    [{ outlook: 'sunny' }, 0],
    [{ outlook: 'rain' }, 6],
    [{ outlook: 'snow', humidity: 90, windy: false }, (10 * 9) / 14],
  ])('predict %j as %d', (day, expected) => {
    expect(rank(day, golf(DAYS)).partial.prediction).toBeCloseTo(expected);
  });
});

const TWO = { attributes: { a: 'TEXT', b: 'TEXT' } };

test('a case with a missing value is shared among the branches', () => {
  const rows = [...times(6, { a: 'x' }, true), ...times(3, { a: 'y' }, false), [{}, false]];
  expect(learn(TWO.attributes, { a: ['x', 'y'] }, rows).parts.classifier.split.branches).toEqual([
    { cases: expect.closeTo(6 + 2 / 3), useful: expect.closeTo(0.9) },
    { cases: expect.closeTo(3 + 1 / 3), useful: 0 },
  ]);
});

test('gain ratio prefers two branches to six that gain as much', () => {
  const rows = [...'uvwxyz'].flatMap((a, i) => times(4, { a, b: i < 3 ? 'p' : 'q' }, i < 3));
  const { split } = learn(TWO.attributes, { a: [...'uvwxyz'], b: ['p', 'q'] }, rows).parts
    .classifier;
  expect(split.attribute).toBe('b');
});

test('a split that only fits noise is pruned, and one that fits more stays', () => {
  const treeFor = (exceptions) => {
    const rows = [
      ...times(6, { a: 'x' }, true),
      ...times(9, { a: 'y' }, true),
      ...times(exceptions, { a: 'z' }, false),
    ];
    return learn(TWO.attributes, { a: [...'xyz'] }, rows).parts.classifier;
  };
  expect(treeFor(1)).toEqual({ cases: 16, useful: 15 / 16 });
  expect(treeFor(3).split.attribute).toBe('a');
});

test('an open category takes its most frequent values', () => {
  const rows = [
    [{ a: 'rare' }, true],
    ...times(5, { a: 'x' }, true),
    ...times(6, { a: 'y' }, false),
  ];
  expect(learn(TWO.attributes, { a: ['2'] }, rows).parts.classifier.split.values).toEqual([
    'y',
    'x',
  ]);
});
