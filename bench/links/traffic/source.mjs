// Sends a workload.

import { setImmediate as nextTurn } from 'node:timers/promises';
import { now, sleepUntil } from '../../common/clock.mjs';
import { BULK, compose, TRACKS, UPDATE_SIZE, URGENT } from './messages.mjs';

/**
 * @typedef {object} Outlet the sending end of any transport
 * @property {(message: Buffer) => Promise<void> | undefined} bulk in order; wait for the result
 * @property {(message: Buffer) => unknown} urgent
 * @property {(message: Buffer, track: number) => unknown} update supersedes the track's last
 */

/** A flood lets timers run after this many bytes, even if the transport would take more. */
const BYTES_PER_TURN = 65_536;

/**
 * @param {Outlet} outlet
 * @param {import('../catalogue.mjs').Workload} workload
 * @param {import('./tally.mjs').Span} span
 */
export async function send(outlet, { bulkSize, urgentSize, tracks, period }, { start, end }) {
  async function flood() {
    for (let serial = 0; now() < end; serial++) {
      await outlet.bulk(compose(BULK, serial, bulkSize));
      if ((serial * bulkSize) % BYTES_PER_TURN < bulkSize) await nextTurn();
    }
  }

  async function tick() {
    for (let serial = 0; serial * period < end - start; serial++) {
      await sleepUntil(start + serial * period);
      if (urgentSize) outlet.urgent(compose(URGENT, serial, urgentSize));
      for (let track = 0; tracks && track < TRACKS; track++) {
        outlet.update(compose(track, serial, UPDATE_SIZE), track);
      }
    }
  }

  await sleepUntil(start);
  await Promise.all([tick(), bulkSize && flood()]);
}
