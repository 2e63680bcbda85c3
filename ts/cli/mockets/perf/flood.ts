// The sending end of a test, which is the one that knows every figure.

import { setTimeout as sleep } from 'node:timers/promises';
import type { Mocket } from '../../../mocket/index.js';
import { PieceSize } from '../../../mocket/stream/piece-size.js';
import { rateOf } from '../../../units.js';
import type { Figures } from './protocol.js';

const FLOOD_TAG = 1;

interface Sample {
  at: number;
  acknowledged: number;
  sent: number;
  lost: number;
  retransmitted: number;
  roundTrip: number;
}

/** Fills the link for a time. Yields the figures of each second, and then those of the whole. */
export async function* flood(mocket: Mocket, seconds: number): AsyncGenerator<Figures> {
  const first = sample(mocket);
  const stop = new AbortController();
  const sending = sendUntil(mocket, stop.signal);
  const roundTrips: number[] = [];
  let last = first;
  try {
    for (let second = 1; second < seconds + 1; second++) {
      const due = first.at + Math.min(second, seconds) * 1000;
      const pause = Math.max(due - performance.now(), 0);
      await Promise.race([sleep(pause, undefined, { signal: stop.signal }), sending]);
      const latest = sample(mocket);
      roundTrips.push(latest.roundTrip);
      yield between('interval', last, latest, first.at);
      last = latest;
    }
  } finally {
    stop.abort();
    mocket.cancel(true, false, FLOOD_TAG);
  }
  const roundTrip = roundTrips.reduce((sum, each) => sum + each) / roundTrips.length;
  yield between('total', first, { ...last, roundTrip }, first.at);
}

async function sendUntil(mocket: Mocket, signal: AbortSignal): Promise<void> {
  const sender = mocket.getSender(true, false);
  const pieceSize = new PieceSize(mocket);
  // Zeros, since a message that begins with one is data.
  let message = Buffer.alloc(0);
  while (!signal.aborted) {
    if (message.length !== pieceSize.current) message = Buffer.alloc(pieceSize.current);
    await sender.send(message, { tag: FLOOD_TAG });
  }
}

function sample(mocket: Mocket): Sample {
  const now = mocket.getStatistics().toJSON();
  const owed =
    now.pendingDataSize + now.reliableSequencedDataSize + now.reliableUnsequencedDataSize;
  return {
    at: performance.now(),
    acknowledged: now.sentByteCount - owed,
    sent: now.sentPacketCount,
    lost: now.lostPacketCount,
    retransmitted: now.retransmittedPacketCount,
    roundTrip: Math.max(now.estimatedRTT, 0),
  };
}

function between(type: Figures['type'], from: Sample, to: Sample, origin: number): Figures {
  const bytes = to.acknowledged - from.acknowledged;
  return {
    type,
    start: Math.round(from.at - origin) / 1000,
    end: Math.round(to.at - origin) / 1000,
    bytes,
    bitsPerSecond: rateOf(bytes, (to.at - from.at) / 1000),
    roundTrip: Number(to.roundTrip.toFixed(3)),
    loss: Number(Math.min((to.lost - from.lost) / (to.sent - from.sent || 1), 1).toFixed(4)),
    retransmissions: to.retransmitted - from.retransmitted,
  };
}
