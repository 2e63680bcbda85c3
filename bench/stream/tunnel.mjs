// One TCP download over the emulated satellite link: directly, and through `mockets tunnel`.

import { on } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { rate, table, times } from '../common/format.mjs';
import { ROOT } from '../common/prerequisites.mjs';
import { median } from '../common/statistics.mjs';
import { LINKS } from '../links/catalogue.mjs';
import { ADDRESSES, Network } from '../links/network.mjs';
import { buildBridge, checkMachine } from '../links/prerequisites.mjs';

/**
 * @typedef {import('../links/network.mjs').Host} Host
 * @typedef {{ label: string, congestion: string, isTunnelled?: boolean }} Route
 */

const SECONDS = 30;
const PATIENCE = (SECONDS + 60) * 1000;
const [ORIGIN_PORT, TUNNEL_PORT, ENTRANCE_PORT] = [8000, 7000, 8080];
const MOCKETS = join(ROOT, 'dist/cli/mockets.js');
const TCP_END = join(import.meta.dirname, 'tcp-end.mjs');

/** @type {Route[]} */
const ROUTES = [
  { label: 'TCP CUBIC', congestion: 'cubic' },
  { label: 'TCP BBR', congestion: 'bbr' },
  { label: 'Through the tunnel', congestion: 'cubic', isTunnelled: true },
];

/** @param {{ runs: number, bridge?: string }} options */
export async function measureTunnel({ runs, bridge }) {
  checkMachine();
  const bridgePath = bridge ?? buildBridge();
  const waves = [];
  for (let seed = 1; seed <= runs; seed++) {
    waves.push(await Promise.all(ROUTES.map((route) => measure(route, seed, bridgePath))));
  }
  const rates = ROUTES.map((_, index) => waves.map((wave) => wave[index]));
  return table([
    ['Download', 'Goodput', 'Range', 'Against CUBIC'],
    ...ROUTES.map(({ label }, index) => [
      label,
      rate(median(rates[index])),
      `${rate(Math.min(...rates[index]))} to ${rate(Math.max(...rates[index]))}`,
      times(median(rates[index]) / median(rates[0])),
    ]),
  ]);
}

/**
 * @param {Route} route
 * @param {number} seed
 * @param {string} bridgePath
 * @returns {Promise<number>} bits a second, from the download's call to connect
 */
async function measure({ congestion, isTunnelled }, seed, bridgePath) {
  const network = new Network();
  const origin = `${ADDRESSES.sender}:${ORIGIN_PORT}`;
  const tunnel = `${ADDRESSES.sender}:${TUNNEL_PORT}`;
  const entrance = `127.0.0.1:${ENTRANCE_PORT}`;
  try {
    await network.open(bridgePath, { ...LINKS.satellite, seed }, congestion);
    await run(network, 'sender', [TCP_END, 'serve', origin], /^Serving/);
    if (isTunnelled) {
      const server = [MOCKETS, 'tunnel', 'server', '--listen', tunnel, '--to', origin];
      const client = [MOCKETS, 'tunnel', 'client', '--listen', entrance, '--to', tunnel];
      await run(network, 'sender', server, /^Listening/);
      await run(network, 'receiver', client, /^Connected/);
    }
    const download = [TCP_END, 'download', isTunnelled ? entrance : origin, String(SECONDS)];
    const [, bytes] = await run(network, 'receiver', download, /^Received (\d+)/);
    return (Number(bytes) * 8) / SECONDS;
  } finally {
    await network.close();
  }
}

/**
 * Starts Node on a host whose loopback is up, and waits for a line on its standard error.
 * @param {Network} network
 * @param {Host} host
 * @param {string[]} words
 * @param {RegExp} awaited
 */
async function run(network, host, words, awaited) {
  const command = ['sh', '-c', 'ip link set lo up && exec "$@"', 'sh', process.execPath, ...words];
  const { stderr } = network.spawn(host, command, ['ignore', 'ignore', 'pipe']);
  const limits = { signal: AbortSignal.timeout(PATIENCE), close: ['close'] };
  const said = [];
  for await (const [line] of on(createInterface(stderr), 'line', limits)) {
    const match = awaited.exec(line);
    if (match) return match;
    said.push(line);
  }
  throw new Error(`${words.join(' ')} ended early:\n${said.join('\n')}`);
}
