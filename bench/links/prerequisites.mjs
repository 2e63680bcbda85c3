// What a measurement between network namespaces needs.

import { spawnSync } from 'node:child_process';
import { buildCrate, checkBuilt } from '../common/prerequisites.mjs';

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
  checkBuilt();
}

/** @returns {string} the path of the link emulator */
export const buildBridge = () => buildCrate('mockets-tun', 'release');

/** @typedef {{ bridge: string, quic?: string }} Programs the paths of the native programs */

/**
 * @param {import('./plan.mjs').Run[]} runs
 * @returns {Programs}
 */
export function buildPrograms(runs) {
  const needsQuic = runs.some(({ transport }) => transport === 'quic-bbr');
  return {
    bridge: buildBridge(),
    quic: needsQuic ? buildCrate('quic-peer', 'release', `${import.meta.dirname}/quic`) : undefined,
  };
}
