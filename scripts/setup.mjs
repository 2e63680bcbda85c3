// Installs and builds whatever is missing or out of date, so that `npm start` and `npm test`
// work in a fresh clone.

import { spawnSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';

function run(command, advice) {
  const { status } = spawnSync(command, { shell: true, stdio: advice ? 'ignore' : 'inherit' });
  if (status === 0) return;
  console.error(advice ?? `"${command}" failed.`);
  process.exit(status ?? 1);
}

process.chdir(`${import.meta.dirname}/..`);
run('cargo --version', 'Building mockets needs Rust (cargo is not on the PATH) and a C compiler.');

const installed = 'node_modules/.package-lock.json';
if (!existsSync(installed) || statSync(installed).mtimeMs < statSync('package-lock.json').mtimeMs) {
  run('npm ci --ignore-scripts --include=dev --loglevel=error');
}
run('npm run --silent build');
