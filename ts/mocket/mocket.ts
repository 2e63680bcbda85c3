import type { EventEmitter } from 'node:events';
import type { Address } from './address.js';
import {
  checkArray,
  checkBoolean,
  checkBytes,
  checkError,
  checkHost,
  checkIdentifier,
  checkInteger,
  checkLocalAddress,
  checkMilliseconds,
  checkObject,
  wrongType,
} from './checks.js';
import { Configurable } from './configurable.js';
import type { PeerIdentity } from './credentials.js';
import { announce } from './diagnostics/events.js';
import { notConnected } from './errors.js';
import {
  checkOptions,
  DEFAULT_SETTINGS,
  MAX_MTU,
  type MocketOptions,
  type Settings,
} from './options.js';
import { checkFlow, type SendParams } from './params.js';
import { type Arrival, scatter, TIMED_OUT } from './receive-half.js';
import { type Data, Sender } from './sender.js';
import { type Established, Session } from './session.js';
import type { ConnectionInfo } from './socket.js';
import { Statistics } from './statistics.js';
import { type Abortable, checkTimeout, signalOf, type Timeout } from './waiting.js';

export interface MocketEvents {
  /** A message. Listening starts the flow; until then messages wait. */
  message: [data: Buffer];
  /** The peer has fallen silent, this many milliseconds ago. Once for each silence. */
  unreachable: [silence: number];
  /** The peer is back, after a silence of this many milliseconds. */
  reachable: [silence: number];
  /** One end has moved to a new address or port, which the getters now give. */
  migrated: [];
  /** Exactly once, with the cause unless the close was clean. */
  close: [error: Error | undefined];
}

export interface StatusListener {
  /** Called again and again while the peer is silent. Return true to close the connection. */
  peerUnreachableWarning?(silence: number): unknown;
  peerReachable?(silence: number): unknown;
}

/** One end of a connection. Make one and `connect`, or get one from `ServerMocket.accept`. */
export class Mocket extends Configurable<MocketEvents> implements AsyncIterable<Buffer> {
  readonly #session: Session;
  /** By flow, for the calls that name one. */
  #senders: Sender[] | undefined;
  #statistics: Statistics | undefined;
  #identifier: string | null = null;

  constructor(options: MocketOptions = DEFAULT_SETTINGS) {
    super();
    this.#session = new Session(checkOptions(options), this);
    this.#watchListeners();
  }

  /** @internal A mocket around a connection in a server's backlog. */
  static fromAccepted(
    settings: Settings,
    identifier: string | null,
    accepted: Established,
  ): Mocket {
    const mocket = new Mocket(settings);
    mocket.#identifier = identifier;
    mocket.#session.adopt(accepted);
    return mocket;
  }

  /** @internal `accept` has given it to the application. */
  static claim(mocket: Mocket): void {
    mocket.#session.claim();
  }

  /** @internal Throws until it has connected. */
  static infoOf(mocket: Mocket): ConnectionInfo {
    return mocket.#session.established().info;
  }

  /** @internal For a client that is to behave as TCP's does. */
  static failAtClosedPort(mocket: Mocket): void {
    mocket.#session.failsAtClosedPort = true;
  }

  /** @internal The peer does not hear that this end has closed until `wait` has resolved. */
  static delayClose(mocket: Mocket, wait: () => Promise<void>): void {
    mocket.#session.beforeClose = wait;
  }

  /** The largest value that the `mtu` option takes. */
  static getMaximumMTU(): number {
    return MAX_MTU;
  }

  /** Chooses the local port (0 picks one) and address. Optional, and only before `connect`. */
  async bind(port: number, host?: string, options: Abortable = {}): Promise<void> {
    checkLocalAddress(port, host);
    await this.#session.bind(port, host, signalOf(options));
  }

  /** Resolves when the handshake is complete. After a failure it can be called again. */
  async connect(host: string, port: number, timeout?: Timeout): Promise<void> {
    checkHost('host', host);
    checkInteger('port', port, 1, 0xffff);
    const limits = checkTimeout(timeout);
    try {
      await this.#session.connect(host, port, limits);
    } catch (error) {
      announce('connection:connectError', { mocket: this, host, port, error });
      throw error;
    }
  }

  /**
   * Moves a client's sealed connection to a new local port (0 picks one) and, if given, address.
   * Resolves once the server has answered there. An abort ends the wait, but not the move.
   */
  async rebind(port = 0, host?: string, options: Abortable = {}): Promise<void> {
    checkLocalAddress(port, host);
    await this.#session.rebind(port, host, signalOf(options));
  }

  /** A new sender for one of the four flows, with default timeouts of its own. */
  getSender(reliable: boolean, sequenced: boolean): Sender {
    return new Sender(checkFlow(reliable, sequenced), () => this.#session.established().sendHalf);
  }

  /** See `Sender.send`. */
  send(reliable: boolean, sequenced: boolean, data: Data, params?: SendParams): Promise<void> {
    // Not `async`, which would cost each message a promise of its own.
    try {
      return this.#senderFor(reliable, sequenced).send(data, params);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** See `Sender.gsend`. */
  async gsend(
    reliable: boolean,
    sequenced: boolean,
    buffers: readonly Data[],
    params?: SendParams,
  ): Promise<void> {
    await this.#senderFor(reliable, sequenced).gsend(buffers, params);
  }

  /** See `Sender.replace`. */
  async replace(
    reliable: boolean,
    sequenced: boolean,
    data: Data,
    oldTag: number,
    params?: SendParams,
  ): Promise<void> {
    await this.#senderFor(reliable, sequenced).replace(data, oldTag, params);
  }

  /** See `Sender.cancel`. */
  cancel(reliable: boolean, sequenced: boolean, tag: number): number {
    return this.#senderFor(reliable, sequenced).cancel(tag);
  }

  /** Resolves once everything sent so far is acknowledged, expired or cancelled. */
  async flush(options: Abortable = {}): Promise<void> {
    const signal = signalOf(options);
    await this.#session.established().sendHalf.flush(signal);
  }

  /**
   * The next message, or null on timeout. Rejects once the connection is closed and drained.
   * Here and below, a timeout that is omitted, 0 or -1 waits for ever.
   */
  async receive(timeout?: Timeout): Promise<Buffer | null> {
    const arrival = await this.#next(timeout, true);
    if (arrival instanceof Error) throw arrival;
    return arrival === TIMED_OUT ? null : arrival;
  }

  /** Copies the next message, dropping any excess. The bytes copied, 0 on timeout, -1 once closed. */
  async receiveInto(buffer: Uint8Array, timeout?: Timeout): Promise<number> {
    return this.sreceive([checkBytes('buffer', buffer)], timeout);
  }

  /** As `receiveInto`, filling each buffer in turn. */
  async sreceive(buffers: readonly Uint8Array[], timeout?: Timeout): Promise<number> {
    const targets = Array.from(checkArray('buffers', buffers), (buffer, index) =>
      checkBytes(`buffers[${index}]`, buffer),
    );
    return asCount(await this.#next(timeout, true), (message) => scatter(message, targets));
  }

  /** The next message's length, without consuming it. 0 on timeout, -1 once closed. */
  async getNextMessageSize(timeout?: Timeout): Promise<number> {
    return asCount(await this.#next(timeout, false), (message) => message.length);
  }

  /** Ends at a clean close, and throws at any other. Leaving the loop closes nothing. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer, void, undefined> {
    for (;;) {
      const arrival = await this.#next(undefined, true);
      if (arrival instanceof Uint8Array) yield arrival;
      else if (this.#session.ending?.isClean) return;
      else throw arrival;
    }
  }

  /** Stops `message` events. The peer slows down once the receive window is full. */
  pause(): this {
    this.#session.paused = true;
    return this;
  }

  resume(): this {
    this.#session.paused = false;
    return this;
  }

  isPaused(): boolean {
    return this.#session.paused;
  }

  /**
   * Delivers what is queued, within the linger time, and ends the connection. Rejects if reliable
   * messages were left behind. An abort destroys the connection.
   */
  async close(options: Abortable = {}): Promise<void> {
    await this.#session.close(signalOf(options));
  }

  /** Ends the connection at once, dropping what is unsent or unread. `close` gets `error`. */
  destroy(error?: Error): void {
    this.#session.destroy(checkError('error', error));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Lets an open connection keep the process alive, as it does by default. */
  ref(): this {
    this.#session.processRef.setReferenced(true);
    return this;
  }

  unref(): this {
    this.#session.processRef.setReferenced(false);
    return this;
  }

  /** Null removes it. */
  setStatusListener(listener: StatusListener | null): void {
    for (const name of ['peerUnreachableWarning', 'peerReachable'] as const) {
      const method = listener === null ? undefined : checkObject('listener', listener)[name];
      if (method !== undefined && typeof method !== 'function') {
        throw wrongType(`listener.${name}`, 'a function', method);
      }
    }
    this.#session.statusListener = listener;
  }

  /**
   * Whether later messages of our two sequenced flows are delivered in one common order. The
   * classic wire cannot do it: then this throws or, if it comes first, `connect` rejects.
   */
  enableCrossSequencing(enable = true): void {
    this.#session.crossSequencing = checkBoolean('enable', enable);
  }

  /** @deprecated The Java API's spelling of `enableCrossSequencing`. */
  enableCrossSequecing(enable = true): void {
    this.enableCrossSequencing(enable);
  }

  isCrossSequencingEnabled(): boolean {
    return this.#session.crossSequencing;
  }

  /** How long `close` keeps trying, in milliseconds. The default, 0, is no limit. */
  setConnectionLingerTime(lingerTime: number): void {
    this.#session.linger = checkMilliseconds('lingerTime', lingerTime);
  }

  getConnectionLingerTime(): number {
    return this.#session.linger;
  }

  /** A label for the application's own use. Null clears it. */
  setIdentifier(identifier: string | null): void {
    this.#identifier = checkIdentifier(identifier);
  }

  getIdentifier(): string | null {
    return this.#identifier;
  }

  /** Undefined until connected, like the peer's address. */
  get wire(): 'sealed' | 'classic' | undefined {
    return this.#session.connection?.info.wire;
  }

  /** Who the peer has proved to be. Undefined without credentials. */
  get peerIdentity(): PeerIdentity | undefined {
    return this.#session.peerIdentity;
  }

  /** Whether sends are being taken. */
  isConnected(): boolean {
    return this.#session.state === 'open';
  }

  isEncrypted(): boolean {
    return this.wire === 'sealed';
  }

  getPeerName(): Address | undefined {
    const remote = this.#session.connection?.info.remote;
    return remote && { ...remote };
  }

  getRemoteAddress(): string | undefined {
    return this.getPeerName()?.address;
  }

  getRemotePort(): number | undefined {
    return this.getPeerName()?.port;
  }

  getLocalAddress(): string | undefined {
    return this.#local()?.address;
  }

  getLocalPort(): number | undefined {
    return this.#local()?.port;
  }

  /** The largest datagram now being sent, or 0 before connecting. */
  getMTU(): number {
    return this.getStatistics().toJSON().mtu;
  }

  /** How many bytes can be sent before a send has to wait. */
  getOutgoingBufferSize(): number {
    return this.#session.connection?.sendRoom() ?? 0;
  }

  /** How many bytes of messages can be read without waiting. */
  getCumulativeSizeOfAvailableMessages(): number {
    return this.#session.connection?.reader.readableBytes() ?? 0;
  }

  getStatistics(): Statistics {
    this.#statistics ??= new Statistics(() => this.#session.connection);
    return this.#statistics;
  }

  override removeAllListeners(...event: [name?: unknown]): this {
    super.removeAllListeners(...event);
    this.#watchListeners();
    return this;
  }

  protected override applySettings(change: Partial<Settings>): void {
    this.#session.configure(change);
  }

  #watchListeners(): void {
    for (const change of ['newListener', 'removeListener']) {
      (this as EventEmitter).off(change, this.#onListenerChange).on(change, this.#onListenerChange);
    }
  }

  #onListenerChange(event: unknown): void {
    if (event === 'message') this.#session.onMessageListenersChanged();
  }

  #senderFor(reliable: boolean, sequenced: boolean): Sender {
    const flow = checkFlow(reliable, sequenced);
    this.#senders ??= [];
    this.#senders[flow] ??= this.getSender(reliable, sequenced);
    return this.#senders[flow];
  }

  #local(): Address | undefined {
    return this.#session.connection?.info.local ?? this.#session.bound?.address;
  }

  #next(timeout: Timeout | undefined, consume: boolean): Arrival | Promise<Arrival> {
    const limits = checkTimeout(timeout);
    const { state } = this.#session;
    if (state === 'idle' || state === 'binding') throw notConnected();
    return this.#session.receiveHalf.next(limits, consume);
  }
}

function asCount(arrival: Arrival, count: (message: Buffer) => number): number {
  if (arrival === TIMED_OUT) return 0;
  return arrival instanceof Error ? -1 : count(arrival);
}
