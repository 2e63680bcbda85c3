// A byte stream over a connected mocket. It is to `StreamMocket` and to the `Socket` of
// `mockets/net` what a TCP handle is to Node's socket.

import type { Duplex } from 'node:stream';
import { isolate, type MocketError } from '../errors.js';
import type { Mocket } from '../mocket.js';
import { Writer } from './writer.js';

export type Callback = (error?: Error | null) => void;

/** How long a destroyed stream goes on delivering, unless its mocket has a linger time. */
const LINGER_AFTER_DESTROY = 30_000;
/**
 * Node's wrapper learns that a write is done a turn of the event loop late, and TLS can make a few
 * in a row. An https server that is given the next request before then drops it as unparsable.
 */
const TURNS_TO_SETTLE = 4;

const ignore = (): void => {};

export interface HandleOwner {
  /** The answer to `read`, with null for the peer's end. */
  onRead(chunk: Buffer | null): void;
  /** The other answer. */
  onReadFailure(error: MocketError): void;
  /** Bytes have moved, in either direction. */
  onActivity(): void;
  /** Whether `node:tls` or `node:http2` is the reader. */
  isWrapped(): boolean;
}

export class StreamHandle {
  readonly mocket: Mocket;
  bytesRead = 0;
  bytesWritten = 0;
  peerHasEnded = false;
  readonly #owner: HandleOwner;
  readonly #writer: Writer;
  #hasWrittenSinceRead = false;
  #isClosed = false;

  constructor(mocket: Mocket, owner: HandleOwner) {
    this.mocket = mocket;
    this.#owner = owner;
    this.#writer = new Writer(mocket, () => owner.onActivity());
  }

  /** Asks for one chunk. */
  read(): void {
    this.mocket.receive().then(this.#onMessage, this.#onNoMessage);
  }

  write(chunk: Buffer, callback: Callback): void {
    this.bytesWritten += chunk.length;
    this.#hasWrittenSinceRead = true;
    const writing = this.#writer.write(chunk);
    if (writing) settle(writing, callback);
    else callback();
  }

  /** Calls back once the peer's transport has everything. */
  end(callback: Callback): void {
    settle(this.#writer.end(this.peerHasEnded), callback);
  }

  /** Resolves once the peer's transport has what has been written so far, or never will. */
  async flush(): Promise<void> {
    await this.#writer.sendGathered();
    await this.mocket.flush().catch(ignore);
  }

  /** What was written is still delivered, as the kernel does for TCP. `node:http` counts on it. */
  close(): void {
    const { mocket } = this;
    this.#isClosed = true;
    this.#writer.sendGathered();
    mocket.setConnectionLingerTime(mocket.getConnectionLingerTime() || LINGER_AFTER_DESTROY);
    mocket.on('message', ignore).close().catch(ignore);
  }

  /** Gives the peer an error instead of an end, and drops what cannot leave at once. */
  reset(): void {
    this.#writer.sendGathered();
    this.mocket.destroy();
  }

  readonly #onMessage = (message: Buffer | null): void => {
    const mustSettle = this.#hasWrittenSinceRead && this.#owner.isWrapped();
    this.#hasWrittenSinceRead = false;
    // What a listener throws must be an uncaught exception as usual, and no rejection.
    afterTurns(mustSettle ? TURNS_TO_SETTLE : 0, () => isolate(() => this.#take(message)));
  };

  readonly #onNoMessage = (reason: MocketError): void => {
    const isClean = reason.code === 'ERR_MOCKET_CLOSED' && !reason.undelivered;
    if (isClean) this.#onMessage(null);
    else if (!this.#isClosed) this.#owner.onReadFailure(reason);
  };

  /** An empty message ends the stream, and so does a clean close, which has none. */
  #take(message: Buffer | null): void {
    if (this.#isClosed) return;
    this.#owner.onActivity();
    if (message?.length) this.bytesRead += message.length;
    else this.peerHasEnded = true;
    this.#owner.onRead(this.peerHasEnded ? null : message);
  }
}

/** Gives a stream what its handle has read. */
export function pushInto(stream: Duplex, chunk: Buffer | null): void {
  try {
    stream.push(chunk);
  } catch (error) {
    // A listener has thrown, before the stream could ask for its next chunk.
    process.nextTick(() => stream.read(0));
    throw error;
  }
  // So that `end` comes even if nothing reads.
  if (chunk === null) stream.read(0);
}

/** A socket's `destroySoon`. */
export function destroyWhenFinished(stream: Duplex): void {
  if (stream.writable) stream.end();
  if (stream.writableFinished) stream.destroy();
  else stream.once('finish', () => stream.destroy());
}

function afterTurns(count: number, callback: () => void): void {
  if (count === 0) callback();
  else setImmediate(afterTurns, count - 1, callback);
}

function settle(work: Promise<void>, callback: Callback): void {
  work.then(
    () => isolate(callback),
    (error) => isolate(() => callback(error)),
  );
}
