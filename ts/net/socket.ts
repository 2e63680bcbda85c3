// node:net's Socket over a mocket. Node's documentation describes each member.

import { type AddressInfo, isIPv6, type SocketReadyState } from 'node:net';
import { addAbortSignal, Duplex } from 'node:stream';
import type { Mocket } from '../mocket/mocket.js';
import { type Callback, destroyWhenFinished, StreamHandle } from '../mocket/stream/handle.js';
import { IdleTimer } from '../mocket/stream/idle-timer.js';
import { WrapperWatch } from '../mocket/stream/tls.js';
import { checkSocketOptions, checkTimeout, checkType, normalize } from './arguments.js';
import { type Dialled, Dialler } from './dialler.js';
import { asTcpError, coded, systemError } from './errors.js';
import { ProcessHold } from './process-hold.js';
import { Reader } from './reader.js';
import type { NetConnectOptions, SocketOptions } from './types.js';

type Chunk = string | Uint8Array;

/** What Node's streams have had since version 8 for this very use, but do not document. */
interface Revivable {
  _undestroy(): void;
}

interface Deferred {
  run(): void;
  callback: Callback;
  length: number;
}

/** For the server, which makes a socket of a connection that it has accepted. */
export const ADOPT: unique symbol = Symbol('adopt');

export class Socket extends Duplex {
  connecting = false;
  timeout: number | undefined;
  /** The server that accepted it. */
  server: unknown = null;
  readonly #options: SocketOptions;
  readonly #reader: Reader;
  readonly #hold: ProcessHold = new ProcessHold(() => this.#isBusy());
  readonly #idleTimer = new IdleTimer(() => this.emit('timeout'));
  #dialler: Dialler | undefined;
  /** It stays after the close, for its counts and addresses. */
  #handle: StreamHandle | undefined;
  #localAddress: string | undefined;
  #showsMappedAddresses = false;
  #wrapper: WrapperWatch | undefined;
  #onDestroy: (() => void) | undefined;
  /** The write or the end that waits for the connection. */
  #deferred: Deferred | undefined;
  #isEnding = false;
  #wasEndedByPeer = false;

  constructor(options: SocketOptions = {}) {
    checkSocketOptions(options ?? {});
    const allowHalfOpen = Boolean(options?.allowHalfOpen);
    // `close` is emitted here instead, with whether there was an error.
    const own = { allowHalfOpen, emitClose: false, autoDestroy: true, decodeStrings: false };
    super({ ...options, signal: undefined, ...own });
    this.#options = { ...options };
    this.#reader = new Reader(this, options?.onread);
    this.on('end', () => {
      this.#wasEndedByPeer = !this.allowHalfOpen;
    });
    if (options?.signal) addAbortSignal(options.signal, this);
  }

  connect(...args: unknown[]): this {
    const [options, listener] = normalize<NetConnectOptions>(args);
    const dialler = new Dialler(this, { ...this.#options, ...options });
    if (listener) this.once('connect', listener);
    if (this.#options.signal?.aborted) return this;
    if (this.destroyed) this.#revive();
    if (this.connecting) return this.#failSoon('EALREADY');
    if (this.#handle) return this.#failSoon('EISCONN');
    this.connecting = true;
    this.#dialler = dialler;
    this.#idleTimer.refresh();
    dialler.start((outcome) => this.#onDialled(outcome));
    return this;
  }

  [ADOPT](mocket: Mocket, isDualStack: boolean, onDestroy: () => void): void {
    this.#showsMappedAddresses = isDualStack;
    this.#onDestroy = onDestroy;
    this.#open(mocket);
  }

  get mocket(): Mocket | undefined {
    return this.#handle?.mocket;
  }

  get peerIdentity(): Mocket['peerIdentity'] {
    return this.mocket?.peerIdentity;
  }

  get pending(): boolean {
    return !this.#handle || this.destroyed;
  }

  /** Node's old name for `connecting`. */
  get _connecting(): boolean {
    return this.connecting;
  }

  get readyState(): SocketReadyState {
    if (this.connecting) return 'opening';
    if (this.readable) return this.writable ? 'open' : 'readOnly';
    return this.writable ? 'writeOnly' : 'closed';
  }

  get autoSelectFamilyAttemptedAddresses(): string[] | undefined {
    return this.#dialler?.attempted;
  }

  get remoteAddress(): string | undefined {
    return this.#asBound(this.mocket?.getRemoteAddress());
  }

  get remotePort(): number | undefined {
    return this.mocket?.getRemotePort();
  }

  get remoteFamily(): string | undefined {
    return familyOf(this.remoteAddress);
  }

  get localAddress(): string | undefined {
    if (this.destroyed) return undefined;
    return this.#localAddress ?? this.#asBound(this.mocket?.getLocalAddress());
  }

  get localPort(): number | undefined {
    return this.destroyed ? undefined : this.mocket?.getLocalPort();
  }

  get localFamily(): string | undefined {
    return familyOf(this.localAddress);
  }

  address(): Partial<AddressInfo> {
    const { localAddress: address, localFamily: family, localPort: port } = this;
    return address && family && port ? { address, family, port } : {};
  }

  get bytesRead(): number {
    return this.#handle?.bytesRead ?? 0;
  }

  get bytesWritten(): number | undefined {
    // Tools that inspect an object call its getters on the prototype too.
    if (!(#handle in this)) return undefined;
    const { writableBuffer } = this as { writableBuffer?: { chunk: Chunk; encoding: string }[] };
    return (writableBuffer ?? []).reduce(
      (sum, { chunk, encoding }) => sum + Buffer.byteLength(chunk, encoding as BufferEncoding),
      (this.#handle?.bytesWritten ?? 0) + (this.#deferred?.length ?? 0),
    );
  }

  get bufferSize(): number | undefined {
    return this.connecting || !this.pending ? this.writableLength : undefined;
  }

  setTimeout(timeout: number, listener?: () => void): this {
    if (this.destroyed) return this;
    this.timeout = timeout;
    this.#idleTimer.set(checkTimeout(timeout));
    if (listener === undefined) return this;
    checkType('callback', listener, 'function');
    return this[timeout === 0 ? 'off' : 'once']('timeout', listener);
  }

  /** Has no effect: a write never waits for a later tick's. */
  setNoDelay(): this {
    return this;
  }

  /** Has no effect: keep-alives are the mocket's, and on by default. */
  setKeepAlive(): this {
    return this;
  }

  ref(): this {
    return this.#setReferenced(true);
  }

  unref(): this {
    return this.#setReferenced(false);
  }

  destroySoon(): void {
    destroyWhenFinished(this);
  }

  resetAndDestroy(): this {
    if (this.connecting) return this.once('connect', () => this.resetAndDestroy());
    if (this.pending) return this.destroy(closed());
    this.#handle?.reset();
    return this.destroy();
  }

  override pause(): this {
    if (this.#reader.bypassesStream) this.#reader.stop();
    if (this.listenerCount('data') === 0) this.#wrapper ??= new WrapperWatch(this);
    return super.pause();
  }

  override resume(): this {
    if (this.#reader.bypassesStream) this._read();
    return super.resume();
  }

  override write(chunk: Chunk, encoding?: BufferEncoding | Callback, callback?: Callback): boolean {
    const isTooLate = this.writableEnded && this.#wasEndedByPeer;
    if (!isTooLate) return super.write(chunk, encoding as BufferEncoding, callback);
    const error = coded(new Error('This socket has been ended by the other party'), 'EPIPE');
    const done = typeof encoding === 'function' ? encoding : callback;
    if (done) process.nextTick(done, error);
    this.destroy(error);
    return false;
  }

  override _read(): void {
    this.#reader.start();
    if (this.#hold.isReferenced) this.#hold.renew();
  }

  override _write(chunk: Chunk, encoding: BufferEncoding, callback: Callback): void {
    const bytes = typeof chunk === 'string' ? Buffer.from(chunk, encoding) : (chunk as Buffer);
    if (this.connecting) {
      this.#defer(() => this._write(bytes, encoding, callback), callback, bytes.length);
    } else if (!this.#handle) {
      callback(closed());
    } else {
      this.#idleTimer.refresh();
      this.#handle.write(bytes, this.#afterWriting(callback));
    }
  }

  override _final(callback: Callback): void {
    if (this.connecting) {
      this.#defer(() => this._final(callback), callback, 0);
    } else if (!this.#handle) {
      callback();
    } else {
      this.#isEnding = true;
      this.#handle.end(this.#afterWriting(callback));
    }
  }

  override _destroy(error: Error | null, callback: Callback): void {
    const [deferred, wasOpened] = [this.#deferred, this.#dialler ?? this.#handle];
    if (this.connecting) this.#dialler?.cancel();
    this.connecting = false;
    this.#idleTimer.set(0);
    this.#reader.attach(undefined);
    this.#hold.renew();
    this.#handle?.close();
    callback(error);
    if (wasOpened) {
      // As late as Node's, whose handle closes at the end of the turn.
      setImmediate(() => {
        deferred?.callback(closedBeforeConnection());
        this.emit('close', Boolean(error));
      });
    } else {
      process.nextTick(() => this.emit('close'));
    }
    this.#onDestroy?.();
    this.#onDestroy = undefined;
  }

  #onDialled(outcome: Dialled | Error): void {
    this.connecting = false;
    if (outcome instanceof Error) {
      this.destroy(outcome);
      return;
    }
    this.#localAddress = outcome.localAddress;
    this.#showsMappedAddresses = isIPv6(outcome.localAddress);
    this.#open(outcome.mocket);
    // It was ended before `connect` was called.
    if (this.writableFinished) this._final(() => {});
    this.#idleTimer.refresh();
    try {
      this.emit('connect');
      this.emit('ready');
    } finally {
      // A listener that throws must not leave the socket stuck.
      this.#deferred?.run();
      if (!this.isPaused()) this.read(0);
    }
  }

  #open(mocket: Mocket): void {
    const handle = new StreamHandle(mocket, {
      onRead: (chunk) => {
        // With TCP, `finish` always comes before the `end` that answers it.
        if (chunk === null && this.#isEnding) setImmediate(() => this.#onRead(chunk));
        else this.#onRead(chunk);
      },
      onReadFailure: (error) => this.destroy(asTcpError(error, 'read')),
      onActivity: () => this.#idleTimer.refresh(),
      isWrapped: () => this.#wrapper?.isWrapped === true,
    });
    this.#handle = handle;
    this.#reader.attach(handle);
    this.#hold.attach(handle);
  }

  #onRead(chunk: Buffer | null): void {
    if (this.pending) return;
    if (this.#hold.isReferenced) this.#hold.renew();
    this.#reader.take(chunk);
  }

  #afterWriting(callback: Callback): Callback {
    this.#hold.renew();
    return (error) => {
      this.#isEnding = false;
      this.#hold.renew();
      callback(error && asTcpError(error, 'write'));
    };
  }

  /** The work takes its turn among the listeners for `connect`, as in Node. */
  #defer(work: () => void, callback: Callback, length: number): void {
    const run = (): void => {
      if (this.#deferred?.run !== run || this.destroyed) return;
      this.#deferred = undefined;
      work();
    };
    this.#deferred = { run, callback, length };
    this.once('connect', run);
  }

  #setReferenced(isReferenced: boolean): this {
    this.#hold.isReferenced = isReferenced;
    this.#hold.renew();
    return this;
  }

  /** As in Node, a write that is under way counts even if the socket is unreferenced. */
  #isBusy(): boolean {
    const isWaiting = this.#reader.isWaiting || this.#isEnding || this.destroyed;
    return (isWaiting && this.#hold.isReferenced) || (this.writableLength > 0 && !this.destroyed);
  }

  #revive(): void {
    (this as unknown as Revivable)._undestroy();
    this.#handle = this.#deferred = undefined;
    this.#wasEndedByPeer = false;
  }

  #failSoon(code: string): this {
    process.nextTick(() => this.destroy(systemError(code, 'connect')));
    return this;
  }

  #asBound(address: string | undefined): string | undefined {
    return address && this.#showsMappedAddresses ? mappedToIPv6(address) : address;
  }
}

/** An IPv6 socket shows an IPv4 address in this form. */
function mappedToIPv6(address: string): string {
  return isIPv6(address) ? address : `::ffff:${address}`;
}

function familyOf(address: string | undefined): string | undefined {
  return address && (isIPv6(address) ? 'IPv6' : 'IPv4');
}

function closed(): Error {
  return coded(new Error('Socket is closed'), 'ERR_SOCKET_CLOSED');
}

function closedBeforeConnection(): Error {
  const error = new Error('Socket closed before the connection was established');
  return coded(error, 'ERR_SOCKET_CLOSED_BEFORE_CONNECTION');
}
