// Installs and builds whatever is missing or out of date, so that `npm start` and `npm test`
// work in a fresh clone.

import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';

async function run(command, advice, env = process.env) {
  const child = spawn(command, { shell: true, env, stdio: advice ? 'ignore' : 'inherit' });
  const [status] = await once(child, 'exit');
  if (status === 0) return;
  console.error(advice ?? `"${command}" failed.`);
  process.exit(status ?? 1);
}

/** Builds DSPro's store. The result is kept in target/, because `npm ci` removes it. */
async function buildSqlite() {
  const folder = 'node_modules/better-sqlite3';
  const binary = `${folder}/build/Release/better_sqlite3.node`;
  const probe = "new (require('better-sqlite3'))(':memory:')";
  if (spawnSync(process.execPath, ['-e', probe]).status === 0) return;

  const { version } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
  const kept = `target/better-sqlite3-${version}-${process.versions.modules}.node`;
  if (!existsSync(kept)) {
    const env = { ...process.env };
    // Where Node ships its headers, node-gyp need not download them.
    const prefix = dirname(dirname(process.execPath));
    if (existsSync(join(prefix, 'include/node/node.h'))) env.npm_config_nodedir ??= prefix;
    // Full optimisation takes three times as long, and CI measures no speed.
    if (env.CI) env.CFLAGS = env.CXXFLAGS = '-O1';
    console.error('Compiling SQLite, once. This takes a few minutes.');
    const advice =
      'Compiling SQLite failed. It needs Python, make and a C++ compiler. ' +
      `To see why, run "npm run build-release" in ${folder}.`;
    await run(`npm run --prefix ${folder} build-release`, advice, env);
    cpSync(binary, kept);
  }
  cpSync(kept, binary);
}

process.chdir(`${import.meta.dirname}/..`);
await run(
  'cargo --version',
  'Building mockets needs Rust (cargo is not on the PATH) and a C compiler.',
);

const installed = 'node_modules/.package-lock.json';
if (!existsSync(installed) || statSync(installed).mtimeMs < statSync('package-lock.json').mtimeMs) {
  await run('npm ci --ignore-scripts --include=dev --loglevel=error');
}
// The demo needs no store, and should not wait for one.
const needsSqlite = !process.argv.includes('--without-sqlite');
await Promise.all([needsSqlite && buildSqlite(), run('npm run --silent build')]);
