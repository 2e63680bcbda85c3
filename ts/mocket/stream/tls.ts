// What it takes to stand under `node:tls`. Node has no public way to do either of these things, so
// they are kept here, and test/stream/http.test.ts fails if one stops working.

import type { Duplex } from 'node:stream';

type ReadableInternals = { _readableState: { autoDestroy: boolean } };

/** Enough to see past a few wrappers of the calling method. */
const FRAMES = 10;

/** Whether the caller was called by the part of `node:tls` that wraps a stream. */
export function isCalledByTls(): boolean {
  // Programs turn stack traces off for speed, and tools rewrite them.
  const { stackTraceLimit, prepareStackTrace } = Error;
  Reflect.set(Error, 'stackTraceLimit', FRAMES);
  Reflect.set(Error, 'prepareStackTrace', undefined);
  const { stack = '' } = new Error();
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
  return /\bnode:internal\/js_stream_socket\b/.test(stack);
}

/**
 * TLS takes over a real socket's handle, and so its closing. A stream that ended or closed by
 * itself would refuse the last TLS record, and destroy the plain text that is still unread.
 */
export function leaveClosingToTls(stream: Duplex): void {
  stream.allowHalfOpen = true;
  (stream as unknown as ReadableInternals)._readableState.autoDestroy = false;
}
