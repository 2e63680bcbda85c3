// The life of one Mocket, from unbound to closed, and the events that tell of it.

import { resolveHostOrAbort } from './address.js';
import type { Proof } from './authentication.js';
import { Connection, type ConnectionOwner, type Ending } from './connection.js';
import type { PeerIdentity } from './credentials.js';
import { announce } from './diagnostics/events.js';
import { dial } from './dial.js';
import { failure, isolate, type MocketError, notConnected, notOnClassic } from './errors.js';
import type { Mocket, StatusListener } from './mocket.js';
import { checkTogether, fixedDifferences, type Settings } from './options.js';
import { ProcessRef } from './process-ref.js';
import { type MessageSink, ReceiveHalf } from './receive-half.js';
import { Socket } from './socket.js';
import { Interrupter, type Limits, Wait, watchSignal } from './waiting.js';

type State = 'idle' | 'binding' | 'connecting' | 'open' | 'closing' | 'closed';

/** A connection in a server's backlog has no one to tell of its close yet. */
type Origin = 'dialled' | 'backlog' | 'accepted';

/** The application's part in the close, up to the `close` event. */
type CloseState =
  | { stage: 'unrequested' }
  | { stage: 'requested' }
  | { stage: 'destroyed'; error: Error | undefined }
  | { stage: 'emitted'; wasDestroyed: boolean };

/** A connection whose handshake is over, with the proof that followed it, if any. */
export interface Established {
  socket: Socket;
  handle: number;
  proof: Proof | undefined;
}

export class Session implements ConnectionOwner, MessageSink {
  readonly processRef = new ProcessRef();
  readonly receiveHalf: ReceiveHalf = new ReceiveHalf(this);
  readonly #mocket: Mocket;
  state: State = 'idle';
  connection: Connection | undefined;
  bound: Socket | undefined;
  ending: Ending | undefined;
  peerIdentity: PeerIdentity | undefined;
  statusListener: StatusListener | null = null;
  beforeClose: (() => Promise<void>) | undefined;
  failsAtClosedPort = false;
  #settings: Settings;
  #origin: Origin = 'dialled';
  #linger = 0;
  #crossSequencing = false;
  #paused = false;
  #unreachable = false;
  #dialling: Interrupter | undefined;
  #close: CloseState = { stage: 'unrequested' };
  /** Kept, since it is asked for each message. */
  #hasListeners: boolean | undefined;
  #closeEvent: Wait<Ending> | undefined;

  constructor(settings: Settings, mocket: Mocket) {
    this.#settings = settings;
    this.#mocket = mocket;
  }

  get #closed(): Wait<Ending> {
    this.#closeEvent ??= new Wait();
    return this.#closeEvent;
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
    if (!paused) this.receiveHalf.pumpSoon();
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
    throw this.ending?.reason ?? notConnected();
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
      const ip = host === undefined ? undefined : await resolveHostOrAbort(host, signal);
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
    this.processRef.setOpen(true);
    try {
      await dial({
        host,
        port,
        timeout: timeout || settings.connectTimeout,
        signal: dialling,
        settings,
        bound: this.bound,
        failsAtClosedPort: this.failsAtClosedPort,
        onConnected: (socket, handle, proof) => {
          this.#open({ socket, handle, proof });
          if (this.#settings !== settings) this.connection?.reconfigure(this.#settings);
        },
      });
    } catch (error) {
      if (this.ending) throw error;
      this.state = 'idle';
      this.processRef.setOpen(false);
      this.receiveHalf.interrupt(
        failure('notConnected', 'the mocket did not connect', { cause: error }),
      );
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
    if (this.#origin !== 'dialled') {
      throw failure('unsupported', "rebind is for clients: a server's connections share its port");
    }
    await this.established().rebind(port, host, signal);
  }

  /** Takes over a connection that a server has accepted. */
  adopt(accepted: Established): void {
    this.#origin = 'backlog';
    this.#open(accepted);
  }

  /** The application has been given the connection. */
  claim(): void {
    this.#origin = 'accepted';
    this.processRef.setOpen(!this.ending);
    if (this.ending) this.connection?.release('keep');
    this.#emitCloseSoon();
  }

  /** The first `message` listener starts the flow, and without one `close` waits for nothing. */
  onMessageListenersChanged(): void {
    this.#hasListeners = undefined;
    this.receiveHalf.pumpSoon();
    this.#emitCloseSoon();
  }

  async close(signal: AbortSignal | undefined): Promise<void> {
    this.#requestClose();
    if (this.state === 'open') this.#beginClose(this.#linger, 'the connection is closing');
    else if (!this.connection) this.#abandon(failure('closed', 'the mocket is closed'));
    this.#emitCloseSoon();
    const wait = new Wait<Ending>().follow(this.#closed.promise).onAbort(signal, () => {
      this.destroy(undefined);
      return true;
    });
    const wasDestroyed = this.#wasDestroyed();
    const { reason } = await wait.promise;
    if (reason.undelivered && !wasDestroyed) throw reason;
  }

  destroy(error: Error | undefined): void {
    if (this.ending) this.#requestClose();
    else this.#close = { stage: 'destroyed', error };
    if (this.connection) this.connection.destroy();
    else this.#abandon(failure('destroyed', 'the mocket was destroyed'));
    this.connection?.release('drop');
    this.#emitCloseSoon();
  }

  areListening(): boolean {
    return !this.#paused && this.#hasMessageListeners();
  }

  onMessage(message: Buffer): void {
    this.#mocket.emit('message', message);
  }

  onDrained(): void {
    this.#emitCloseSoon();
  }

  onReadable(): void {
    this.receiveHalf.onReadable();
  }

  onUnreachable(silence: number): void {
    if (!this.#unreachable) {
      // Whoever accepts it later is still to be told.
      this.#unreachable = this.#origin !== 'backlog';
      announce('connection:unreachable', { mocket: this.#mocket, silence });
      isolate(() => this.#mocket.emit('unreachable', silence));
    }
    if (this.statusListener?.peerUnreachableWarning?.(silence) === true) {
      this.#beginClose(1, 'the status listener closed the connection');
    }
  }

  onReachable(silence: number): void {
    if (!this.#unreachable) return;
    this.#unreachable = false;
    announce('connection:reachable', { mocket: this.#mocket, silence });
    isolate(() => this.#mocket.emit('reachable', silence));
    this.statusListener?.peerReachable?.(silence);
  }

  onMigrated(): void {
    announce('connection:migrated', { mocket: this.#mocket });
    this.#mocket.emit('migrated');
  }

  onPeerEnded(): void {
    if (this.state === 'open') this.#beginClose(this.#linger, 'the peer has closed the connection');
  }

  onEnded(ending: Ending): void {
    this.state = 'closed';
    this.ending = ending;
    // Until it is accepted it stays in the engine, where `maxConnections` bounds the backlog.
    if (this.#origin !== 'backlog' && !this.#wasDestroyed()) this.connection?.release('keep');
    this.bound?.disown();
    this.processRef.setOpen(false);
    this.receiveHalf.end(ending.reason);
    if (this.connection)
      announce('connection:close', { mocket: this.#mocket, error: errorOf(ending) });
    this.#emitCloseSoon();
  }

  #open({ socket, handle, proof }: Established): void {
    if (this.#crossSequencing && !socket.native.setCrossSequencing(handle, true)) {
      throw notOnClassic('cross sequencing, and the server speaks no other');
    }
    this.connection = new Connection(socket, handle, this);
    this.state = 'open';
    this.receiveHalf.open(this.connection.reader);
    this.peerIdentity = proof?.identity;
    const role = this.#origin === 'dialled' ? 'client' : 'server';
    announce('connection:open', { mocket: this.#mocket, role });
    for (const event of proof?.events ?? []) this.connection.onEvent(event);
  }

  #beginClose(linger: number, why: string): void {
    if (this.ending) return;
    this.state = 'closing';
    const refusal = failure('closed', why);
    const end = (): void => this.connection?.end(linger, refusal);
    if (this.beforeClose) this.beforeClose().then(end);
    else end();
  }

  /** Ends a mocket that has no connection. */
  #abandon(reason: MocketError): void {
    if (this.ending) return;
    this.#dialling?.abort(reason);
    this.onEnded({ reason, isClean: reason.code === 'ERR_MOCKET_CLOSED' });
  }

  /** In a later turn, so that a caller who has just been given the mocket can still listen. */
  #emitCloseSoon(): void {
    if (!this.ending || this.#origin === 'backlog' || this.#close.stage === 'emitted') return;
    setImmediate(() => this.#emitClose());
  }

  #emitClose(): void {
    const { ending } = this;
    const close = this.#close;
    if (!ending || close.stage === 'emitted') return;
    // To a listener 'close' means the end of the messages, so it waits for them, unless the
    // listener has paused and something else has ended the connection.
    const isInterrupted = this.#paused && (close.stage !== 'unrequested' || !ending.isClean);
    if (this.#hasMessageListeners() && !isInterrupted && this.receiveHalf.hasUnread()) {
      if (!this.#paused) this.#emitCloseSoon();
      return;
    }
    this.#close = { stage: 'emitted', wasDestroyed: close.stage === 'destroyed' };
    const error = close.stage === 'destroyed' ? close.error : errorOf(ending);
    isolate(() => this.#mocket.emit('close', error));
    this.#closed.resolve(ending);
  }

  #requestClose(): void {
    if (this.#close.stage === 'unrequested') this.#close = { stage: 'requested' };
  }

  #wasDestroyed(): boolean {
    const close = this.#close;
    return close.stage === 'emitted' ? close.wasDestroyed : close.stage === 'destroyed';
  }

  #hasMessageListeners(): boolean {
    this.#hasListeners ??= this.#mocket.listenerCount('message') > 0;
    return this.#hasListeners;
  }

  #requireIdle(): void {
    if (this.ending) throw this.ending.reason;
    if (this.state === 'binding') throw failure('alreadyBound', 'the mocket is still binding');
    if (this.state !== 'idle') {
      throw failure('alreadyConnected', 'the mocket is already connected or connecting');
    }
  }
}

function errorOf({ isClean, reason }: Ending): MocketError | undefined {
  return isClean ? undefined : reason;
}
