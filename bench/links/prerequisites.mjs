// Checks, installs and builds what a measurement needs.

import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { cpus, release } from 'node:os';
import { join } from 'node:path';

const HERE = import.meta.dirname;
export const ROOT = join(HERE, '../..');
const TOOLS = {
  ip: 'iproute2',
  nsenter: 'util-linux',
  unshare: 'util-linux',
  sysctl: 'procps',
  cargo: 'Rust',
};

export function checkMachine() {
  if (process.platform !== 'linux' || process.getuid() !== 0) {
    throw new Error('Measuring needs Linux and root, to make network namespaces and TUN devices.');
  }
  for (const [tool, source] of Object.entries(TOOLS)) {
    if (spawnSync(tool, ['-V']).error) throw new Error(`${tool} (${source}) is not on the PATH.`);
  }
  if (!['dist/mocket/index.js', 'native/mockets.node'].every((it) => existsSync(join(ROOT, it)))) {
    throw new Error('mockets is not built: run "npm run build" first.');
  }
}

export function installPeers() {
  const modified = (path) => statSync(join(HERE, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (modified('node_modules/.package-lock.json') >= modified('package-lock.json')) return;
  // Unlike `npm ci`, this accepts a lock that lacks the QUIC binding's builds for other platforms.
  execFileSync('npm', ['install', '--no-save', '--ignore-scripts', '--loglevel=error'], {
    cwd: HERE,
    stdio: 'inherit',
  });
}

/** @returns {string} the path of the link emulator */
export function buildBridge() {
  const build = 'build --release --locked --quiet -p mockets-tun';
  const messages = execFileSync(
    'cargo',
    [...build.split(' '), '--message-format=json-render-diagnostics'],
    { cwd: ROOT, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] },
  );
  const artefacts = messages.trim().split('\n');
  return artefacts.map((line) => JSON.parse(line).executable).find(Boolean);
}

export function describeMachine() {
  const peers = JSON.parse(readFileSync(join(HERE, 'package.json'), 'utf8')).dependencies;
  return [
    `${cpus().length} cores of ${cpus()[0].model}`,
    `Linux ${release().split('-')[0]}`,
    `Node ${process.versions.node}`,
    ...['udx-native', '@chainsafe/libp2p-quic'].map((name) => `${name} ${peers[name]}`),
  ].join(', ');
}
