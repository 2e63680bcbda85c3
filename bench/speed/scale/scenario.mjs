// What every scale scenario stands on.

import { table } from '../../common/format.mjs';
import { withProcesses } from '../remote.mjs';

/**
 * @typedef {import('../remote.mjs').Remote<typeof import('./server.mjs')>} Server
 * @typedef {import('../remote.mjs').Remote<typeof import('./clients.mjs')>} Clients
 * @typedef {{ most?: number, least?: number }} Limit
 * @typedef {{ label: string, value: number, format: (value: number) => string } & Limit} Figure
 */

export const FLOOD_SIZE = 1024;

const SERVER = new URL('server.mjs', import.meta.url);
const CLIENTS = new URL('clients.mjs', import.meta.url);

/**
 * Lends `work` a listening server and some processes for clients. Afterwards the clients close,
 * and the server confirms that it has had all that they sent.
 * @template T
 * @param {{ quick?: boolean, size?: number, anyOrder?: boolean, processes?: number,
 *   flags?: string[] }} options
 * @param {(port: number, server: Server, ...clients: Clients[]) => Promise<T>} work
 */
export function withServer({ quick, size = FLOOD_SIZE, anyOrder, processes = 1, flags }, work) {
  const run = async (server, ...groups) => {
    const port = await server.listen(size, { thorough: quick, anyOrder });
    const result = await work(port, server, ...groups);
    for (const clients of groups) await server.confirm(await clients.close());
    return result;
  };
  return withProcesses([SERVER, ...Array(processes).fill(CLIENTS)], run, flags);
}

/**
 * @param {string} label
 * @param {number} value
 * @param {Figure['format']} format
 * @param {Limit} [limit]
 * @returns {Figure}
 */
export const figure = (label, value, format, limit) => ({ label, value, format, ...limit });

/** @param {Figure} figure */
function row({ label, value, format, most, least }) {
  if (Number.isNaN(value)) return [label, 'not measured', '', ''];
  if (most === undefined && least === undefined) return [label, format(value), '', ''];
  const [limit, met] =
    least === undefined
      ? [`at most ${format(most)}`, value <= most]
      : [`at least ${format(least)}`, value >= least];
  return [label, format(value), limit, met ? 'met' : '**missed**'];
}

/**
 * @param {Figure[]} figures
 * @returns {import('../parts.mjs').Report}
 */
export const reportOf = (figures) => ({
  text: table([['Figure', 'Measured', 'Limit', 'Verdict'], ...figures.map(row)]),
  data: { figures },
});
