// Compiles DSPro's store for the Node that runs this, unless the package's own install has.

import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { main, npm, PROFILE, placeBinary } from './common.mjs';

const PACKAGE = 'node_modules/better-sqlite3';
const BINARY = 'better_sqlite3.node';
const ABI = `node-v${process.versions.modules}-${process.platform}-${process.arch}`;

/** Builds in a copy, because a binary in the package's build/ would be tried by every Node. */
async function compile(destination) {
  const env = { ...process.env };
  // Where Node ships its headers, node-gyp need not download them.
  const prefix = dirname(dirname(process.execPath));
  if (existsSync(join(prefix, 'include/node/node.h'))) env.npm_config_nodedir ??= prefix;
  if (PROFILE === 'dev') env.CFLAGS = env.CXXFLAGS = '-O0';

  console.error(`Compiling SQLite for Node ${process.version}, once. This can take minutes.`);
  const cwd = mkdtempSync(join(tmpdir(), 'mockets-sqlite-'));
  try {
    cpSync(PACKAGE, cwd, { recursive: true });
    await npm(['run', 'build-release'], { cwd, env, quiet: true });
    cpSync(join(cwd, 'build/Release', BINARY), destination);
  } catch ({ message }) {
    throw new Error(`${message}\nCompiling SQLite needs Python, make and a C++ compiler.`);
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}

await main(async () => {
  const probe = "new (require('better-sqlite3'))(':memory:')";
  const hasOwn = existsSync(`${PACKAGE}/build`);
  if (hasOwn && spawnSync(process.execPath, ['-e', probe]).status === 0) return;

  const { version } = JSON.parse(readFileSync(`${PACKAGE}/package.json`, 'utf8'));
  // It is kept in target/, because `npm ci` empties node_modules.
  const kept = `target/better-sqlite3/${version}-${ABI}-${PROFILE}.node`;
  if (!existsSync(kept)) await compile(kept);
  // The package looks here too, so several versions of Node can share one checkout.
  placeBinary(kept, `${PACKAGE}/lib/binding/${ABI}/${BINARY}`);
  rmSync(`${PACKAGE}/build`, { recursive: true, force: true });
});
