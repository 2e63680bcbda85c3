import { isIPv6 } from 'node:net';
import { Duplex } from 'node:stream';
import { finished } from 'node:stream/promises';
import type { Address } from '../address.js';
import { checkMilliseconds, wrongType } from '../checks.js';
import { isolate, type MocketError } from '../errors.js';
import { Mocket } from '../mocket.js';
import { type StreamConnectOptions, type StreamOptions, splitOptions } from './options.js';
import { isCalledByTls, leaveClosingToTls } from './tls.js';
import { Writer } from './writer.js';

type Callback = (error?: Error | null) => void;

/** How long a destroyed stream goes on delivering, unless its mocket has a linger time. */
const LINGER_AFTER_DESTROY = 30_000;

const ignore = (): void => {};

/** A byte stream over a connection's reliable sequenced flow, which stands in for `net.Socket`. */
export class StreamMocket extends Duplex {
  /** The connection, for its statistics, settings and events. Do not send or receive on it. */
  readonly mocket: Mocket;
  /** Always false, since a stream is connected from the start. */
  readonly connecting = false;
  readonly pending = false;
  /** What `setTimeout` was last given. */
  timeout: number | undefined;
  readonly #writer: Writer;
  #idleTimer: NodeJS.Timeout | undefined;
  #peerHasEnded = false;
  #isUnderTls = false;
  #bytesRead = 0;
  #bytesWritten = 0;

  /** Takes over a connected mocket. */
  constructor(mocket: Mocket, options: StreamOptions = {}) {
    // `close` is emitted here instead, with the argument that `net.Socket` gives it.
    super({ ...splitOptions(options)[0], emitClose: false });
    if (!(mocket instanceof Mocket)) throw wrongType('mocket', 'a connected Mocket', mocket);
    this.mocket = mocket;
    this.#writer = new Writer(mocket, () => this.#idleTimer?.refresh());
    mocket.once('close', (error) => error && this.#failOnceRead(error));
    // So that the peer's end or failure is noticed even if nothing reads.
    this.read(0);
  }

  static async connect(
    host: string,
    port: number,
    options: StreamConnectOptions = {},
  ): Promise<StreamMocket> {
    const [own, { timeout, signal, localAddress, localPort, ...rest }] = splitOptions(options);
    const mocket = new Mocket(rest);
    try {
      if (localAddress !== undefined || localPort !== undefined) {
        await mocket.bind(localPort ?? 0, localAddress, { signal });
      }
      await mocket.connect(host, port, { timeout, signal });
    } catch (error) {
      mocket.destroy();
      throw error;
    }
    return new StreamMocket(mocket, own);
  }

  get wire(): Mocket['wire'] {
    return this.mocket.wire;
  }

  get peerIdentity(): Mocket['peerIdentity'] {
    return this.mocket.peerIdentity;
  }

  get remoteAddress(): string | undefined {
    return this.mocket.getRemoteAddress();
  }

  get remotePort(): number | undefined {
    return this.mocket.getRemotePort();
  }

  get remoteFamily(): Address['family'] | undefined {
    return this.mocket.getPeerName()?.family;
  }

  get localAddress(): string {
    return this.mocket.getLocalAddress() as string;
  }

  get localPort(): number {
    return this.mocket.getLocalPort() as number;
  }

  get localFamily(): Address['family'] {
    return isIPv6(this.localAddress) ? 'IPv6' : 'IPv4';
  }

  get bytesRead(): number {
    return this.#bytesRead;
  }

  /** Without the writes that are still waiting in the stream's buffer. */
  get bytesWritten(): number {
    return this.#bytesWritten;
  }

  get readyState(): 'open' | 'readOnly' | 'writeOnly' | 'closed' {
    if (this.readable) return this.writable ? 'open' : 'readOnly';
    return this.writable ? 'writeOnly' : 'closed';
  }

  address(): Address {
    return { address: this.localAddress, port: this.localPort, family: this.localFamily };
  }

  /** Emits `timeout` after this long without reading or writing, and closes nothing. 0 is never. */
  setTimeout(timeout: number, listener?: () => void): this {
    this.timeout = checkMilliseconds('timeout', timeout);
    clearTimeout(this.#idleTimer);
    const isOn = timeout > 0 && !this.destroyed;
    this.#idleTimer = isOn ? setTimeout(() => this.emit('timeout'), timeout).unref() : undefined;
    if (listener !== undefined) this[isOn ? 'once' : 'off']('timeout', listener);
    return this;
  }

  /** Has no effect: a write never waits for a later tick's. */
  setNoDelay(_noDelay?: boolean): this {
    return this;
  }

  /** Has no effect: keep-alives are the mocket's, and on by default. */
  setKeepAlive(_enable?: boolean, _initialDelay?: number): this {
    return this;
  }

  ref(): this {
    this.mocket.ref();
    return this;
  }

  unref(): this {
    this.mocket.unref();
    return this;
  }

  /** Ends the stream, and destroys it once the peer has everything. */
  destroySoon(): void {
    if (this.writable) this.end();
    if (this.writableFinished) this.destroy();
    else this.once('finish', () => this.destroy());
  }

  /** Drops what is unsent, and gives the peer an error instead of an end. */
  resetAndDestroy(): this {
    this.mocket.destroy();
    return this.destroy();
  }

  /** As `destroySoon`. Rejects if the peer cannot be given everything. */
  override async [Symbol.asyncDispose](): Promise<void> {
    if (this.destroyed) return;
    const delivered = finished(this, { readable: false });
    this.destroySoon();
    await delivered;
  }

  /** `node:tls` begins by pausing the stream that it wraps, and gives no other sign. */
  override pause(): this {
    if (this.listenerCount('data') === 0) this.#isUnderTls ||= isCalledByTls();
    return super.pause();
  }

  override _read(): void {
    this.mocket.receive().then(this.#onMessage, this.#onNoMessage);
  }

  override _write(chunk: Buffer, _encoding: string, callback: Callback): void {
    this.#bytesWritten += chunk.length;
    const writing = this.#writer.write(chunk);
    if (writing) settle(writing, callback);
    else callback();
  }

  override _final(callback: Callback): void {
    settle(this.#writer.end(this.#peerHasEnded), callback);
  }

  /** What was written is still delivered, as the kernel does for TCP. `node:http` counts on it. */
  override _destroy(error: Error | null, callback: Callback): void {
    const { mocket } = this;
    this.setTimeout(0);
    this.#writer.sendGathered();
    mocket.setConnectionLingerTime(mocket.getConnectionLingerTime() || LINGER_AFTER_DESTROY);
    mocket.on('message', ignore).close().catch(ignore);
    callback(error);
    process.nextTick(() => this.emit('close', Boolean(error)));
  }

  /** What a listener throws must be an uncaught exception as usual, and no rejection. */
  readonly #onMessage = (message: Buffer | null): void => isolate(() => this.#take(message));

  readonly #onNoMessage = (reason: MocketError): void => {
    const isClean = reason.code === 'ERR_MOCKET_CLOSED' && !reason.undelivered;
    if (isClean) this.#onMessage(null);
    else this.destroy(reason);
  };

  /** An empty message ends the stream, and so does a clean close, which has none. */
  #take(message: Buffer | null): void {
    if (this.destroyed) return;
    this.#idleTimer?.refresh();
    if (message?.length) {
      this.#bytesRead += message.length;
      this.push(message);
    } else {
      this.#peerHasEnded = true;
      if (this.#isUnderTls) leaveClosingToTls(this);
      this.push(null);
      this.read(0);
    }
  }

  /** Reading finds a failure that comes before the peer's end. This is for one that follows it. */
  #failOnceRead(error: Error): void {
    const fail = (): void => {
      if (this.allowHalfOpen && !this.writableEnded && !this.#isUnderTls) this.destroy(error);
    };
    if (this.readableEnded) fail();
    else this.once('end', fail);
  }
}

function settle(work: Promise<void>, callback: Callback): void {
  work.then(
    () => isolate(callback),
    (error) => isolate(() => callback(error)),
  );
}
