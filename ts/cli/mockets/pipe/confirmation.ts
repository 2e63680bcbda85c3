// That the peer's transport has the bytes does not mean that the peer could write them. So each end
// closes only once it has, and breaks the connection off if it cannot.

import { setTimeout as sleep } from 'node:timers/promises';
import { Mocket, MocketError, type StreamMocket } from '../../../mocket/index.js';

const POLL_INTERVAL = 5;
/** A peer with a slow reader may take any time, and a dead one meets the idle timeout. */
const ENDLESS_LINGER = 2 ** 31 - 1;

/** Resolves when the connection is over, with the failure if the peer did not confirm its part. */
export function closeOnceWritten(stream: StreamMocket): Promise<Error | undefined> {
  const { mocket } = stream;
  // An original gives up on a close that is not answered within seconds.
  if (mocket.wire === 'classic') return Promise.resolve(undefined);
  mocket.setConnectionLingerTime(ENDLESS_LINGER);
  let isOver = false;
  Mocket.delayClose(mocket, async () => {
    // The pause comes first, since a failed write is reported a tick after it is made.
    do await sleep(POLL_INTERVAL);
    while (!isOver && unwrittenBytes(stream) > 0);
  });
  return new Promise((resolve) => {
    mocket.once('close', (error) => {
      isOver = true;
      // A program may exit as soon as it has ended its own direction, without closing.
      const hasLeft = error instanceof MocketError && error.code === 'ERR_MOCKET_CLOSE_UNCONFIRMED';
      resolve(hasLeft ? undefined : error);
    });
  });
}

function unwrittenBytes(stream: StreamMocket): number {
  const unread = stream.mocket.getCumulativeSizeOfAvailableMessages() + stream.readableLength;
  return unread + process.stdout.writableLength;
}
