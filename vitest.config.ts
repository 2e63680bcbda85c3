import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // A limit for a hung test on a busy machine; no test asserts on speed.
    testTimeout: 60_000,
  },
});
