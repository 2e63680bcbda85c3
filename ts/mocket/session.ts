// The life of one Mocket: unbound, bound, connecting, open, closing, closed.

import { resolveHostOrAbort } from './address.js';
import type { Audience } from './audience.js';
import type { Proof } from './authentication.js';
import { Connection, type ConnectionOwner, type Ending } from './connection.js';
import type { PeerIdentity } from './credentials.js';
import { dial } from './dial.js';
import { failure, isolate, type MocketError, notOnClassic } from './errors.js';
import { Inbox, type Listeners } from './inbox.js';
import { KeepAlive } from './keep-alive.js';
import { checkTogether, fixedDifferences, type Settings } from './options.js';
import { Socket } from './socket.js';
import { Interrupter, type Limits, Wait, watchSignal } from './waiting.js';

type State = 'idle' | 'binding' | 'connecting' | 'open' | 'closing' | 'closed';

export class Session implements ConnectionOwner, Listeners {
  readonly keepAlive = new KeepAlive();
  readonly inbox: Inbox = new Inbox(this);
  readonly #audience: Audience;
  state: State = 'idle';
  connection: Connection | undefined;
  bound: Socket | undefined;
  ending: Ending | undefined;
  peerIdentity: PeerIdentity | undefined;
  #settings: Settings;
  #isAccepted = false;
  #linger = 0;
  #crossSequencing = false;
  #paused = false;
  #unreachable = false;
  #dialling: Interrupter | undefined;
  /** A connection in a server's backlog has no one to tell of its close yet. */
  #claimed = true;
  #closeRequested = false;
  #destroyed: { error: Error | undefined } | undefined;
  #announced = false;
  #announcement: Wait<Ending> | undefined;

  constructor(settings: Settings, audience: Audience) {
    this.#settings = settings;
    this.#audience = audience;
  }

  get #closed(): Wait<Ending> {
    this.#announcement ??= new Wait();
    return this.#announcement;
  }

  get linger(): number {
    return this.#linger;
  }

  set linger(linger: number) {
    this.#linger = linger;
    if (this.state === 'closing') this.#beginClose(linger, 'the connection is closing');
  }

  get crossSequencing(): boolean {
    return this.#crossSequencing;
  }

  set crossSequencing(enabled: boolean) {
    this.connection?.setCrossSequencing(enabled);
    this.#crossSequencing = enabled;
  }

  get paused(): boolean {
    return this.#paused;
  }

  set paused(paused: boolean) {
    this.#paused = paused;
    if (!paused) this.inbox.pumpSoon();
  }

  /** Makes all of a change to the settings, or none of it. */
  configure(change: Partial<Settings>): void {
    const settings = checkTogether({ ...this.#settings, ...change });
    const fixed = fixedDifferences(this.#settings, settings);
    if (fixed.length > 0 && (this.connection || this.state === 'connecting')) {
      throw failure('alreadyConnected', `${fixed.join(', ')} can only be set before connecting`);
    }
    const ofSocket = fixed.find((key) => key === 'segmentationOffload' || key === 'reusePort');
    if (this.bound && ofSocket) {
      throw failure('alreadyBound', `${ofSocket} can only be set before binding`);
    }
    this.#settings = settings;
    this.bound?.native.reconfigure(null, settings);
    this.connection?.reconfigure(settings);
  }

  /** The connection, open or not. Throws if there has never been one. */
  established(): Connection {
    if (this.connection) return this.connection;
    throw this.ending?.reason ?? failure('notConnected', 'the mocket is not connected');
  }

  async bind(
    port: number,
    host: string | undefined,
    signal: AbortSignal | undefined,
  ): Promise<void> {
    this.#requireIdle();
    signal?.throwIfAborted();
    if (this.bound) throw failure('alreadyBound', 'the mocket is already bound');
    this.state = 'binding';
    try {
      const ip = host && (await resolveHostOrAbort(host, signal));
      if (this.ending) throw this.ending.reason;
      this.bound = Socket.bind(ip, port, this.#settings);
    } finally {
      if (!this.ending) this.state = 'idle';
    }
  }

  async connect(host: string, port: number, limits: Limits): Promise<void> {
    const { timeout, signal } = limits;
    this.#requireIdle();
    signal?.throwIfAborted();
    const settings = this.#settings;
    if (this.#crossSequencing && settings.wire === 'classic')
      throw notOnClassic('cross sequencing');
    const dialling = new Interrupter();
    const unwatch = signal && watchSignal(signal, () => dialling.abort(signal.reason));
    this.#dialling = dialling;
    this.state = 'connecting';
    this.keepAlive.setOpen(true);
    try {
      await dial({
        host,
        port,
        timeout: timeout || settings.connectTimeout,
        signal: dialling,
        settings,
        bound: this.bound,
        onConnected: (socket, handle, proof) => {
          this.#open(socket, handle, proof);
          if (this.#settings !== settings) this.connection?.reconfigure(this.#settings);
        },
      });
    } catch (error) {
      if (this.ending) throw error;
      this.state = 'idle';
      this.keepAlive.setOpen(false);
      this.inbox.interrupt(failure('notConnected', 'the mocket did not connect', { cause: error }));
      throw error;
    } finally {
      unwatch?.();
      this.#dialling = undefined;
    }
  }

  async rebind(
    port: number,
    host: string | undefined,
    signal: AbortSignal | undefined,
  ): Promise<void> {
    if (this.#isAccepted) {
      throw failure('unsupported', "rebind is for clients: a server's connections share its port");
    }
    await this.established().rebind(port, host, signal);
  }

  /** Takes over a connection that a server has accepted. */
  adopt(socket: Socket, handle: number, proof: Proof | undefined): void {
    this.#isAccepted = true;
    this.#claimed = false;
    this.#open(socket, handle, proof);
  }

  /** The application has been given the connection. */
  claim(): void {
    this.#claimed = true;
    this.keepAlive.setOpen(!this.ending);
    if (this.ending) this.connection?.release('keep');
    this.#announceSoon();
  }

  /** The first `message` listener starts the flow, and without one `close` waits for nothing. */
  onMessageListenersChanged(): void {
    this.#audience.onMessageListenersChanging();
    this.inbox.pumpSoon();
    this.#announceSoon();
  }

  async close(signal: AbortSignal | undefined): Promise<void> {
    this.#closeRequested = true;
    if (this.state === 'open') this.#beginClose(this.#linger, 'the connection is closing');
    else if (!this.connection) this.#abandon(failure('closed', 'the mocket is closed'));
    this.#announceSoon();
    const wait = new Wait<Ending>().follow(this.#closed.promise).onAbort(signal, () => {
      this.destroy(undefined);
      return true;
    });
    const wasDestroyed = this.#destroyed !== undefined;
    const { reason } = await wait.promise;
    if (reason.undelivered && !wasDestroyed) throw reason;
  }

  destroy(error: Error | undefined): void {
    this.#closeRequested = true;
    if (!this.ending) this.#destroyed = { error };
    if (this.connection) this.connection.destroy();
    else this.#abandon(failure('destroyed', 'the mocket was destroyed'));
    this.connection?.release('drop');
    this.#announceSoon();
  }

  areListening(): boolean {
    return !this.#paused && this.#audience.hasMessageListeners();
  }

  onMessage(message: Buffer): void {
    this.#audience.onMessage(message);
  }

  onDrained(): void {
    this.#announceSoon();
  }

  onReadable(): void {
    this.inbox.onReadable();
  }

  onUnreachable(silence: number): void {
    const isFirst = !this.#unreachable;
    this.#unreachable = this.#claimed;
    if (this.#audience.onUnreachable(silence, isFirst)) {
      this.#beginClose(1, 'the status listener closed the connection');
    }
  }

  onReachable(silence: number): void {
    if (!this.#unreachable) return;
    this.#unreachable = false;
    this.#audience.onReachable(silence);
  }

  onMigrated(): void {
    this.#audience.onMigrated();
  }

  onPeerEnded(): void {
    if (this.state === 'open') this.#beginClose(this.#linger, 'the peer has closed the connection');
  }

  onEnded(ending: Ending): void {
    this.state = 'closed';
    this.ending = ending;
    // Until it is accepted it stays in the engine, where `maxConnections` bounds the backlog.
    if (this.#claimed && !this.#destroyed) this.connection?.release('keep');
    this.bound?.disown();
    this.keepAlive.setOpen(false);
    this.inbox.end(ending.reason);
    if (this.connection) this.#audience.onEnded(ending.isClean ? undefined : ending.reason);
    this.#announceSoon();
  }

  #open(socket: Socket, handle: number, proof: Proof | undefined): void {
    if (this.#crossSequencing && !socket.native.setCrossSequencing(handle, true)) {
      throw notOnClassic('cross sequencing, and the server speaks no other');
    }
    this.connection = new Connection(socket, handle, this);
    this.state = 'open';
    this.inbox.open(this.connection.reader);
    this.peerIdentity = proof?.identity;
    this.#audience.onOpen(this.#isAccepted);
    for (const notice of proof?.notices ?? []) this.connection.onNotice(notice);
  }

  #beginClose(linger: number, why: string): void {
    if (this.ending) return;
    this.state = 'closing';
    this.connection?.end(linger, failure('closed', why));
  }

  /** Ends a mocket that has no connection. */
  #abandon(reason: MocketError): void {
    if (this.ending) return;
    this.#dialling?.abort(reason);
    this.onEnded({ reason, isClean: reason.code === 'ERR_MOCKET_CLOSED' });
  }

  /** In a later turn, so that a caller who has just been given the mocket can still listen. */
  #announceSoon(): void {
    if (this.ending && this.#claimed && !this.#announced) setImmediate(() => this.#announce());
  }

  #announce(): void {
    const { ending } = this;
    if (!ending || this.#announced) return;
    // To a listener 'close' means the end of the messages, so it waits for them, unless the
    // listener has paused and something else has ended the connection.
    const isInterrupted = this.#paused && (this.#closeRequested || !ending.isClean);
    if (this.#audience.hasMessageListeners() && !isInterrupted && this.inbox.hasUnread()) {
      if (!this.#paused) this.#announceSoon();
      return;
    }
    this.#announced = true;
    const error = this.#destroyed
      ? this.#destroyed.error
      : ending.isClean
        ? undefined
        : ending.reason;
    isolate(() => this.#audience.onClose(error));
    this.#closed.resolve(ending);
  }

  #requireIdle(): void {
    if (this.ending) throw this.ending.reason;
    if (this.state === 'binding') throw failure('alreadyBound', 'the mocket is still binding');
    if (this.state !== 'idle') {
      throw failure('alreadyConnected', 'the mocket is already connected or connecting');
    }
  }
}
