import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // A limit for a hung test on a busy machine; no test asserts on speed.
    testTimeout: 60_000,
    // Most tests wait on sockets, so the default of one worker would leave two cores half idle.
    maxWorkers: Math.max(3, availableParallelism() - 1),
  },
});
