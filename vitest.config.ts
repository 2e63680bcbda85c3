import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

/** They need the npm registry and take minutes, so only `npm run test:install` runs them. */
const INSTALLS = 'test/install/*.test.ts';

// The time limits are for a hung test on a busy machine; no test asserts on speed.
export default defineConfig(({ mode }) => ({
  test: {
    ...(mode === 'install'
      ? { include: [INSTALLS], testTimeout: 600_000, hookTimeout: 600_000 }
      : { include: ['test/**/*.test.ts'], exclude: [INSTALLS], testTimeout: 60_000 }),
    // Node loads the built package itself, as it does for users. Through Vite it is slower.
    server: { deps: { external: [/\/dist\/.+\.js$/] } },
    // Most tests wait on sockets, so the default of one worker would leave two cores half idle.
    maxWorkers: Math.max(3, availableParallelism() - 1),
  },
}));
