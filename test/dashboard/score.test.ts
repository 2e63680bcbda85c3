import { expect, test } from 'vitest';
import { deadlineOf } from '../../dist/cli/dspro/demo/score.js';

/** 100 m a second, to the east. */
const team = {
  walk: [
    [0, 0],
    [9, 0],
  ],
};

test.each([
  ['beside the way', { spot: [4, 0.29], importance: 3, time: 35 }, 40],
  ['too far off', { spot: [4, 0.31], importance: 3, time: 0 }, undefined],
  ['unimportant', { spot: [4, 0], importance: 2, time: 0 }, undefined],
  ['known too late', { spot: [4, 0], importance: 5, time: 36 }, undefined],
])("the demo's deadline for a report that is %s", (_, report, deadline) => {
  expect(deadlineOf(report, team)).toBe(deadline);
});
