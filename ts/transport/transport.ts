import { EventEmitter } from 'node:events';
import { finished } from 'node:stream/promises';
import { checkBoolean, checkMilliseconds, checkObject, wrongType } from '../mocket/checks.js';
import type { Abortable, Timeout } from '../mocket/index.js';
import { checkTimeout, signalOf, Wait } from '../mocket/waiting.js';
import { TransportBuffer } from './buffer.js';
import { closedFailure, failureFrom } from './comm-failure.js';
import type { Direction, Loss } from './direction.js';
import { describe, type SendReceiveMode, type TransportInfo } from './info.js';
import type { Plugin, Stream } from './plugin.js';
import { Receiving } from './receiving.js';
import { reset } from './reset.js';
import { Sending } from './sending.js';

export interface TransportEvents {
  /** A receive would not block: data has arrived, or the connection is lost. */
  readable: [];
  /** A send would not block. */
  writable: [];
}

/** How long `close` waits by default. A peer may not read until it has returned. */
const CLOSE_WAIT = 2000;
/** A closed transport gives up on a peer that takes nothing for this long. */
const CLOSE_STALL_LIMIT = 300_000;

/**
 * The OCI Transport: one end of a byte stream. Get one from `Connector` or `Acceptor`.
 *
 * Each operation works on what lies beyond the buffer's position, and leaves its progress there
 * however it ends. Once the connection is lost it rejects, but a `Detect` form gives `false`.
 */
export class Transport extends EventEmitter<TransportEvents> {
  readonly id: string;
  readonly tag: number;
  readonly mode: SendReceiveMode;
  readonly handle: number;
  readonly fragmentation: number;
  readonly #info: TransportInfo;
  readonly #stream: Stream;
  readonly #receiving: Receiving;
  readonly #sending: Sending;
  #isShutDown = false;
  #closing: Promise<void> | undefined;

  /** @internal */
  constructor(plugin: Plugin, stream: Stream) {
    super();
    this.#info = describe(plugin, stream);
    this.id = this.#info.id;
    this.tag = this.#info.tag;
    this.mode = this.#info.mode;
    this.handle = this.#info.handle;
    this.fragmentation = this.#info.fragmentation;
    this.#stream = stream;
    this.#receiving = new Receiving(stream, () => this.#closing || this.emit('readable'));
    this.#sending = new Sending(stream, () => this.#isShutDown || this.emit('writable'));
    stream.on('error', (error: Error) => this.#onError(error));
    if (stream.errored) this.#onError(stream.errored);
    (this as EventEmitter).on('newListener', (event) => {
      if (event === 'readable') this.#receiving.announce();
      if (event === 'writable') this.#sending.announce();
    });
  }

  getInfo(): TransportInfo {
    return this.#info;
  }

  /** Fills the whole buffer if `block`, and otherwise as much as has arrived. */
  receive(buffer: TransportBuffer, block: boolean, options?: Abortable): Promise<void> {
    return raising(blockOrNot(this.#receiving, buffer, block, options));
  }

  receiveDetect(buffer: TransportBuffer, block: boolean, options?: Abortable): Promise<boolean> {
    return detecting(blockOrNot(this.#receiving, buffer, block, options));
  }

  /** A buffer that is not full afterwards means a timeout. A timeout of 0 does not block. */
  receiveTimeout(buffer: TransportBuffer, timeout: Timeout): Promise<void> {
    return raising(within(this.#receiving, buffer, timeout));
  }

  receiveTimeoutDetect(buffer: TransportBuffer, timeout: Timeout): Promise<boolean> {
    return detecting(within(this.#receiving, buffer, timeout));
  }

  /** Sends the whole buffer if `block`, and otherwise as much as there is room for. */
  send(buffer: TransportBuffer, block: boolean, options?: Abortable): Promise<void> {
    return raising(blockOrNot(this.#sending, buffer, block, options));
  }

  sendDetect(buffer: TransportBuffer, block: boolean, options?: Abortable): Promise<boolean> {
    return detecting(blockOrNot(this.#sending, buffer, block, options));
  }

  /** A buffer that is not full afterwards means a timeout. A timeout of 0 does not block. */
  sendTimeout(buffer: TransportBuffer, timeout: Timeout): Promise<void> {
    return raising(within(this.#sending, buffer, timeout));
  }

  sendTimeoutDetect(buffer: TransportBuffer, timeout: Timeout): Promise<boolean> {
    return detecting(within(this.#sending, buffer, timeout));
  }

  /**
   * Fails every call that is waiting, and every later send. What was sent is delivered, and later
   * receives read on until the peer shuts down or closes.
   */
  shutdown(): void {
    if (this.#isShutDown) return;
    this.#isShutDown = true;
    const loss = closedFailure('the transport is shut down');
    this.#sending.end(loss);
    this.#receiving.interrupt(loss);
    this.#stream.end();
  }

  /**
   * Drops what is unread, and resolves once what was sent has left or `timeout` has passed (2 s
   * by default; 0 or -1 is no limit). Sending then goes on unseen. An abort resets the connection.
   */
  async close(timeout: Timeout = {}): Promise<void> {
    const limits = checkTimeout(
      typeof timeout === 'object' ? { timeout: CLOSE_WAIT, ...timeout } : timeout,
    );
    this.#closing ??= this.#close();
    const wait = new Wait<void>().follow(this.#closing);
    wait.onTimeout(limits.timeout, () => wait.resolve());
    await wait.onAbort(limits.signal, () => {
      reset(this.#stream);
      return true;
    }).promise;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #close(): Promise<void> {
    const stream = this.#stream;
    const loss = closedFailure('the transport is closed');
    this.#receiving.discard(loss);
    this.#sending.end(loss);
    // A loss that came before is for the other operations to report.
    const wasLost = stream.destroyed;
    this.shutdown();
    if (wasLost) return;
    stream.setTimeout(CLOSE_STALL_LIMIT, () => reset(stream));
    try {
      await finished(stream, { readable: false });
    } catch (error) {
      throw failureFrom(error as Error);
    } finally {
      stream.destroy();
    }
  }

  #onError(error: Error): void {
    const loss = failureFrom(error);
    this.#receiving.end(loss);
    this.#sending.end(loss);
  }
}

async function blockOrNot(
  direction: Direction,
  buffer: TransportBuffer,
  block: boolean,
  options: Abortable = {},
): Promise<Loss> {
  const timeout = checkBoolean('block', block) ? Infinity : 0;
  return direction.run(checkBuffer(buffer), timeout, signalOf(options));
}

async function within(
  direction: Direction,
  buffer: TransportBuffer,
  limit: Timeout,
): Promise<Loss> {
  const options = typeof limit === 'object' ? checkObject('timeout', limit) : { timeout: limit };
  const timeout = checkMilliseconds('timeout', options.timeout);
  return direction.run(checkBuffer(buffer), timeout, signalOf(options));
}

function checkBuffer(buffer: unknown): TransportBuffer {
  if (buffer instanceof TransportBuffer) return buffer;
  throw wrongType('buffer', 'a TransportBuffer', buffer);
}

async function raising(operation: Promise<Loss>): Promise<void> {
  const loss = await operation;
  if (loss) throw loss;
}

async function detecting(operation: Promise<Loss>): Promise<boolean> {
  return (await operation) === undefined;
}
