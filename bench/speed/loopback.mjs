// The usual loopback carries 64 KiB in a packet, which no real link does. Where it can, the
// benchmark starts again in a network namespace whose loopback has Ethernet's MTU.

import { spawnSync } from 'node:child_process';

export const HOST = '127.0.0.1';

const INSIDE = 'MOCKETS_BENCH_NAMESPACE';
const SET_UP = [
  'ip link set lo mtu 1500 up',
  `ip route replace local ${HOST} dev lo table local congctl cubic`,
].join(' && ');

export const isInNamespace = () => INSIDE in process.env;

/** @returns {number | undefined} the exit code, or nothing if no namespace can be made */
export function rerunInNamespace() {
  if (spawnSync('unshare', ['--net', 'sh', '-c', SET_UP]).status !== 0) return undefined;
  const command = ['sh', '-c', `${SET_UP} && exec "$@"`, 'sh', ...process.argv];
  const env = { ...process.env, [INSIDE]: '' };
  return spawnSync('unshare', ['--net', ...command], { stdio: 'inherit', env }).status ?? 1;
}

export function describeLoopback() {
  return isInNamespace()
    ? 'loopback with MTU 1500, in a network namespace where TCP uses CUBIC'
    : "the system's plain loopback, whose large packets favour TCP";
}
