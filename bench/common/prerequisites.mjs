// Checks, installs and builds what every benchmark needs.

import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { cpus, release, type } from 'node:os';
import { join } from 'node:path';

const BENCH = join(import.meta.dirname, '..');
export const ROOT = join(BENCH, '..');

export function checkBuilt() {
  if (!['dist/mocket/index.js', 'native/mockets.node'].every((it) => existsSync(join(ROOT, it)))) {
    throw new Error('mockets is not built: run "npm run build" first.');
  }
}

export function installPeers() {
  const modified = (path) => statSync(join(BENCH, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (modified('node_modules/.package-lock.json') >= modified('package-lock.json')) return;
  // Unlike `npm ci`, this accepts a lock that lacks the QUIC binding's builds for other platforms.
  execFileSync('npm', ['install', '--no-save', '--ignore-scripts', '--loglevel=error'], {
    cwd: BENCH,
    stdio: ['ignore', process.stderr, 'inherit'],
  });
}

/**
 * @param {string} name
 * @param {'release' | 'dev'} profile
 * @param {string} [workspace] its folder
 * @returns {string} the path of the crate's executable or library
 */
export function buildCrate(name, profile, workspace = ROOT) {
  const build = `build --profile ${profile} --locked --quiet -p ${name}`;
  const output = execFileSync(
    'cargo',
    [...build.split(' '), '--message-format=json-render-diagnostics'],
    { cwd: workspace, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] },
  );
  const lines = output.trim().split('\n');
  // What was asked for is built last.
  return lines.map((line) => JSON.parse(line)).findLast((it) => it.filenames).filenames[0];
}

export function describeMachine() {
  const peers = JSON.parse(readFileSync(join(BENCH, 'package.json'), 'utf8')).dependencies;
  return [
    `${cpus().length} cores of ${cpus()[0].model}`,
    `${type()} ${release().split('-')[0]}`,
    `Node ${process.versions.node}`,
    ...['udx-native', '@chainsafe/libp2p-quic'].map((name) => `${name} ${peers[name]}`),
  ].join(', ');
}
