import { expect, test } from 'vitest';
import { seeded } from '../../bench/dspro/random.mjs';
import { Recent } from '../../dist/dspro/runtime/recent.js';

test.each([1, 8])('a bounded map of %i forgets the key that was set longest ago', (capacity) => {
  const random = seeded(capacity);
  const recent = new Recent(capacity);
  let expected = [];
  for (let step = 0; step < 5000; step++) {
    const [key, roll] = [Math.floor(random() * 3 * capacity), random()];
    expected = expected.filter((other) => other !== key);
    if (roll < 0.01) {
      recent.clear();
      expected = [];
    } else if (roll < 0.2) {
      recent.delete(key);
    } else {
      recent.set(key, step);
      expected = [...expected, key].slice(-capacity);
    }
    expect([...recent.keys()].join()).toBe(expected.join());
  }
});
