import { setTimeout as sleep } from 'node:timers/promises';

/** Milliseconds on the monotonic clock that all processes share, so delays are one-way. */
export const now = () => Number(process.hrtime.bigint()) / 1e6;

/** @param {number} moment */
export async function sleepUntil(moment) {
  while (now() < moment) await sleep(Math.ceil(moment - now()));
}
