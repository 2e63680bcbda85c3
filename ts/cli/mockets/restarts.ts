// A server that was killed and started again cannot tell its old clients, and to them it looks
// like an outage. Only a new connection shows which it is.

import { setTimeout as sleep } from 'node:timers/promises';
import { MocketError } from '../../mocket/index.js';
import { formatDuration } from '../../units.js';
import { causeOf } from '../errors.js';
import { nameOf } from './addresses.js';
import type { Call, Dial } from './greeting.js';
import { log } from './screen.js';

const PAUSE_BETWEEN_CALLS = 3000;

/** Tells the user of outages, and destroys the connection if its server proves to be a new one. */
export function watchForRestart(call: Call, dial: Dial): void {
  const { mocket } = call;
  let silence: AbortController | undefined;
  mocket.on('unreachable', () => {
    log(`No answer from ${nameOf(mocket)}; waiting`);
    silence = new AbortController();
    probe(call, dial, silence.signal).catch(() => {});
  });
  mocket.on('reachable', (milliseconds) => {
    log(`${nameOf(mocket)} is back after ${formatDuration(milliseconds / 1000)}`);
    silence?.abort();
  });
  mocket.on('close', () => silence?.abort());
}

/** Why a connection that `watchForRestart` was watching has ended. */
export function lossOf(error: unknown): string {
  const code = error instanceof MocketError ? error.code : undefined;
  if (code === 'ERR_MOCKET_DESTROYED') return 'the server has restarted';
  return code === 'ERR_MOCKET_PEER_ABORTED' ? 'the server has broken it off' : causeOf(error);
}

async function probe({ mocket, instance }: Call, dial: Dial, signal: AbortSignal): Promise<void> {
  for (;;) {
    const fresh = await dial(signal).catch(() => undefined);
    fresh?.mocket
      .unref()
      .close()
      .catch(() => {});
    if (fresh && fresh.instance !== instance) return mocket.destroy();
    await sleep(PAUSE_BETWEEN_CALLS, undefined, { signal });
    // The same server answers a new port but not the old one, so something between is dropping it.
    if (fresh) mocket.rebind().catch(() => {});
  }
}
