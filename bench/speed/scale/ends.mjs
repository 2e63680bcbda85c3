// What the server and the clients have in common.

import { now } from '../../common/clock.mjs';

/** Messages of this size are echoed. */
export const PING_SIZE = 64;

let unreachable = 0;

export function countUnreachable() {
  unreachable++;
}

/** @param {Iterable<import('../../../dist/mocket/index.js').Mocket>} mockets */
export function health(mockets) {
  const totals = { unreachable, packets: 0, retransmitted: 0 };
  for (const mocket of mockets) {
    const statistics = mocket.getStatistics();
    totals.packets += statistics.getSentPacketCount();
    totals.retransmitted += statistics.getRetransmittedPacketCount();
  }
  return totals;
}

/**
 * Keeps the JavaScript thread busy.
 * @param {number} milliseconds
 */
export function block(milliseconds) {
  const end = now() + milliseconds;
  while (now() < end);
}
