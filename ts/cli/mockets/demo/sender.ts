// Three kinds of traffic on one connection, each on the flow that suits it.

import { createHash } from 'node:crypto';
import { setInterval as every } from 'node:timers/promises';
import type { Mocket } from '../../../mocket/index.js';
import { CHECKSUM, CHUNK, POSITION, stamped, URGENT } from './messages.js';

const CHUNK_LENGTH = 16 * 1024;
const URGENT_INTERVAL = 50;
const POSITION_INTERVAL = 20;
const POSITION_TAG = 1;

/**
 * Sends the file, and the other traffic for as long as that takes. Resolves with the number of
 * urgent messages.
 */
export async function sendEverything(
  mocket: Mocket,
  file: Buffer,
  signal: AbortSignal,
): Promise<number> {
  // Urgent messages must all arrive, but none should wait for an earlier one.
  const urgent = mocket.getSender(true, false);
  const sendUrgent = () => urgent.send(stamped(URGENT), { priority: 255 });
  // Only the newest position matters: it replaces any still queued, and is never sent again.
  const positions = mocket.getSender(false, true);
  const sendPosition = () => positions.replace(stamped(POSITION), POSITION_TAG, { priority: 100 });

  let isSending = true;
  const repeat = async (interval: number, send: () => Promise<void>): Promise<number> => {
    let count = 0;
    for await (const _ of every(interval)) {
      if (!isSending) break;
      await send();
      count++;
    }
    return count;
  };
  const [urgentSent] = await Promise.all([
    repeat(URGENT_INTERVAL, sendUrgent),
    repeat(POSITION_INTERVAL, sendPosition),
    sendFile(mocket, file, signal).finally(() => {
      isSending = false;
    }),
  ]);
  return urgentSent;
}

async function sendFile(mocket: Mocket, file: Buffer, signal: AbortSignal): Promise<void> {
  const sender = mocket.getSender(true, true);
  const params = { priority: 1, signal };
  for (let offset = 0; offset < file.length; offset += CHUNK_LENGTH) {
    await sender.gsend([Buffer.of(CHUNK), file.subarray(offset, offset + CHUNK_LENGTH)], params);
  }
  await sender.gsend([Buffer.of(CHECKSUM), createHash('sha256').update(file).digest()], params);
  await mocket.flush({ signal });
}
