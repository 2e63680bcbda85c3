import { isIPv6 } from 'node:net';
import { Duplex } from 'node:stream';
import { finished } from 'node:stream/promises';
import type { Address } from '../address.js';
import { checkMilliseconds, wrongType } from '../checks.js';
import { Mocket } from '../mocket.js';
import { type Callback, destroyWhenFinished, pushInto, StreamHandle } from './handle.js';
import { IdleTimer } from './idle-timer.js';
import { type StreamConnectOptions, type StreamOptions, splitOptions } from './options.js';
import { WrapperWatch } from './tls.js';

/** A byte stream over a connection's reliable sequenced flow, which stands in for `net.Socket`. */
export class StreamMocket extends Duplex {
  /** The connection, for its statistics, settings and events. Do not send or receive on it. */
  readonly mocket: Mocket;
  /** Always false, since a stream is connected from the start. */
  readonly connecting = false;
  readonly pending = false;
  /** What `setTimeout` was last given. */
  timeout: number | undefined;
  readonly #handle: StreamHandle;
  readonly #idleTimer = new IdleTimer(() => this.emit('timeout'));
  #wrapper: WrapperWatch | undefined;

  /** Takes over a connected mocket. */
  constructor(mocket: Mocket, options: StreamOptions = {}) {
    // `close` is emitted here instead, with the argument that `net.Socket` gives it.
    super({ ...splitOptions(options)[0], emitClose: false });
    if (!(mocket instanceof Mocket)) throw wrongType('mocket', 'a connected Mocket', mocket);
    this.mocket = mocket;
    this.#handle = new StreamHandle(mocket, {
      onRead: (chunk) => pushInto(this, chunk),
      onReadFailure: (error) => this.destroy(error),
      onActivity: () => this.#idleTimer.refresh(),
      isWrapped: () => this.#wrapper?.isWrapped === true,
    });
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
    return this.#handle.bytesRead;
  }

  /** Without the writes that are still waiting in the stream's buffer. */
  get bytesWritten(): number {
    return this.#handle.bytesWritten;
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
    const isOn = timeout > 0 && !this.destroyed;
    this.#idleTimer.set(isOn ? timeout : 0);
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
    destroyWhenFinished(this);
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

  override pause(): this {
    if (this.listenerCount('data') === 0) this.#wrapper ??= new WrapperWatch(this);
    return super.pause();
  }

  override _read(): void {
    this.#handle.read();
  }

  override _write(chunk: Buffer, _encoding: string, callback: Callback): void {
    this.#handle.write(chunk, callback);
  }

  override _final(callback: Callback): void {
    this.#handle.end(callback);
  }

  override _destroy(error: Error | null, callback: Callback): void {
    this.setTimeout(0);
    this.#handle.close();
    callback(error);
    process.nextTick(() => this.emit('close', Boolean(error)));
  }

  /** Reading finds a failure that comes before the peer's end. This is for one that follows it. */
  #failOnceRead(error: Error): void {
    const fail = (): void => {
      if (this.allowHalfOpen && !this.writableEnded && !this.#wrapper?.isWrapped)
        this.destroy(error);
    };
    if (this.readableEnded) fail();
    else this.once('end', fail);
  }
}
