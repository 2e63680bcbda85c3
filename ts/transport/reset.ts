import { Socket } from 'node:net';
import type { Stream } from './plugin.js';

/** Ends a connection so that its peer gets an error, and cannot take a part for the whole. */
export function reset(stream: Stream): void {
  if (stream.destroyed) return;
  // A TCP reset would wait for the connect, and libuv refuses one during a shutdown.
  const isShuttingDown =
    stream.writableEnded && stream.writableLength === 0 && !stream.writableFinished;
  if (stream instanceof Socket && (stream.connecting || isShuttingDown)) stream.destroy();
  else stream.resetAndDestroy();
}
