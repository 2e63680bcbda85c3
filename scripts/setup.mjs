// Installs and builds whatever is missing or out of date, so that `npm start` and `npm test`
// work in a fresh clone.

import { statSync } from 'node:fs';
import { main, npm, PROFILE, run } from './common.mjs';

/** @param {string} file */
const modified = (file) => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;

await main(async () => {
  if (modified('node_modules/.package-lock.json') < modified('package-lock.json')) {
    await npm(['ci', '--ignore-scripts', '--include=dev', '--loglevel=error']);
  }
  // The demo needs no store, and should not wait for one.
  const isForTests = !process.argv.includes('--without-sqlite');
  const sharing = isForTests && PROFILE === 'dev' ? ['--with-tests'] : [];
  await Promise.all([
    run(process.execPath, ['scripts/build-addon.mjs', ...sharing]),
    npm(['run', '--silent', 'build:js']),
    isForTests && run(process.execPath, ['scripts/sqlite.mjs']),
  ]);
});
