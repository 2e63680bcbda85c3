// Makes DSPro's store work on the Node that runs this. Node 20 needs better-sqlite3 12, which is
// compiled here unless its own install has done so. Later ones get 13, which comes compiled.

import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { main, npm, PROFILE, placeBinary } from './common.mjs';

const PACKAGE = 'node_modules/better-sqlite3';
const BINARY = 'better_sqlite3.node';
const ABI = `node-v${process.versions.modules}-${process.platform}-${process.arch}`;
const WANTED = Number.parseInt(process.versions.node, 10) >= 22 ? '13.2.0' : '12.11.1';

const installed = () => JSON.parse(readFileSync(`${PACKAGE}/package.json`, 'utf8')).version;
/** @param {string} version */
const major = (version) => Number.parseInt(version, 10);

/** Builds in a copy, so that a failure leaves nothing behind. */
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
  // The lock file can hold only one of them.
  if (!existsSync(PACKAGE) || major(installed()) !== major(WANTED)) {
    const how = ['--no-save', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'];
    await npm(['install', ...how, `better-sqlite3@${WANTED}`]);
  }
  const probe = "new (require('better-sqlite3'))(':memory:')";
  if (spawnSync(process.execPath, ['-e', probe]).status === 0) return;

  // It is kept in target/, because `npm ci` empties node_modules.
  const kept = `target/better-sqlite3/${installed()}-${ABI}-${PROFILE}.node`;
  if (!existsSync(kept)) await compile(kept);
  placeBinary(kept, `${PACKAGE}/build/Release/${BINARY}`);
});
