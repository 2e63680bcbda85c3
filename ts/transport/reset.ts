import { Socket } from 'node:net';
import type { Stream } from './plugin.js';

/** A socket that is still connecting cannot be reset, though its peer may have accepted it. */
const CONNECT_GRACE = 1000;

/** Ends a connection so that its peer gets an error, and cannot take a part for the whole. */
export function reset(stream: Stream): void {
  if (stream.destroyed) return;
  if (stream.connecting) {
    const giveUp = setTimeout(() => stream.destroy(), CONNECT_GRACE).unref();
    stream.once('connect', () => reset(stream)).once('close', () => clearTimeout(giveUp));
    return;
  }
  // libuv refuses a reset during a shutdown, by which time the peer has been sent everything.
  const isShuttingDown =
    stream.writableEnded && stream.writableLength === 0 && !stream.writableFinished;
  if (stream instanceof Socket && isShuttingDown) stream.destroy();
  else stream.resetAndDestroy();
}
