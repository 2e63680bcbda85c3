// What it takes to stand under `node:tls` or `node:http2`. They take over a real socket's handle,
// but any other stream they wrap in a socket of their own, and Node does not tell the stream so.
// test/stream/http.test.ts fails if a release of Node changes the signs that are read here.

import type { Duplex } from 'node:stream';

/**
 * Notices that a stream has been wrapped, and from then on leaves its closing to the wrapper. A
 * stream that ended or closed by itself would refuse the last TLS record, and destroy the plain
 * text that is still unread.
 *
 * The wrapper begins by pausing the stream, which is when to make this. It then asks of each chunk,
 * from within its `data` listener, whether the stream is in object mode, as no other reader does.
 */
export class WrapperWatch {
  isWrapped = false;
  #isGivingData = false;
  #hasSparedStream = false;

  constructor(stream: Duplex) {
    const { emit, destroy } = stream;
    stream.emit = (event: string | symbol, ...details: unknown[]): boolean => {
      const wasGivingData = this.#isGivingData;
      this.#isGivingData = event === 'data';
      try {
        return emit.call(stream, event, ...details);
      } finally {
        this.#isGivingData = wasGivingData;
      }
    };
    const isInObjectMode = (): boolean => {
      if (this.#isGivingData) this.isWrapped = stream.allowHalfOpen = true;
      return false;
    };
    Object.defineProperty(stream, 'readableObjectMode', {
      get: isInObjectMode,
      configurable: true,
    });
    stream.destroy = (...details) => {
      // Once both sides are done, Node destroys a stream by itself, with exactly one such call.
      const isAutomatic = !details[0] && stream.readableEnded && stream.writableFinished;
      if (!this.isWrapped || !isAutomatic || this.#hasSparedStream) {
        return destroy.apply(stream, details);
      }
      this.#hasSparedStream = true;
      return stream;
    };
  }
}
