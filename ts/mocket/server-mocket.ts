import { EventEmitter } from 'node:events';
import { type Address, formatAddress, resolveHostOrAbort, toAddress } from './address.js';
import { authenticate, type Proof } from './authentication.js';
import { checkIdentifier, checkLocalAddress } from './checks.js';
import type { CredentialsList } from './credentials.js';
import { announce } from './diagnostics/events.js';
import { failure, inContext, isolate, MocketError } from './errors.js';
import { Mocket } from './mocket.js';
import { checkOptions, type MocketOptions, type Settings } from './options.js';
import { ProcessRef } from './process-ref.js';
import { Socket } from './socket.js';
import type { SocketEvent } from './socket-events.js';
import { type Abortable, Interrupter, signalOf, Wait } from './waiting.js';
import { Warnings } from './warnings.js';

/** Clients that are proving who they are. Beyond this many, the oldest gives way. */
const MAX_UNAUTHENTICATED = 4096;

export interface ServerMocketEvents {
  /**
   * A client was turned away: for failing to authenticate or, told at most once a second, for
   * wanting what this server cannot give.
   */
  clientError: [error: MocketError, address: Address];
}

/** Datagrams that reached a server's port and belonged to no connection. */
export interface ServerStatistics {
  /** Malformed, forged or not ours. */
  invalidDiscardedPacketCount: number;
  /** Replayed handshakes. */
  duplicatedDiscardedPacketCount: number;
}

/** Accepts connections, all on one UDP port. Its options apply to each of them. */
export class ServerMocket
  extends EventEmitter<ServerMocketEvents>
  implements AsyncIterable<Mocket>
{
  readonly #settings: Settings;
  readonly #processRef = new ProcessRef();
  /** Both in order of arrival. One of them is always empty. */
  readonly #backlog = new Set<Mocket>();
  readonly #accepting = new Set<Wait<Mocket>>();
  /** The way to stop each proof in progress, oldest first. */
  readonly #proving = new Set<Interrupter>();
  readonly #warnings = new Warnings();
  #socket: Socket | undefined;
  #listening = false;
  #end: MocketError | undefined;
  #identifier: string | null = null;

  constructor(options: MocketOptions = {}) {
    super();
    this.#settings = checkOptions(options);
  }

  /** Resolves with the port; 0 picks one. With no host it listens on every address. */
  async listen(port = 0, host?: string, options: Abortable = {}): Promise<number> {
    checkLocalAddress(port, host);
    const signal = signalOf(options);
    signal?.throwIfAborted();
    if (this.#end) throw this.#end;
    if (this.#listening) throw failure('alreadyBound', 'the server is already listening');
    this.#listening = true;
    try {
      const ip = host === undefined ? undefined : await resolveHostOrAbort(host, signal);
      if (this.#end) throw this.#end;
      return this.#open(Socket.bind(ip, port, this.#settings));
    } catch (error) {
      this.#listening = false;
      this.#rejectAccepting(error);
      throw error;
    }
  }

  /**
   * @internal Listens as a new TCP server does. It has bound or thrown before it returns, and the
   * connections of an earlier server do not keep it from their port.
   */
  listenNow(port: number, ip: string | undefined, ipv6Only: boolean): void {
    const settings = this.#settings;
    this.#open(Socket.reclaim(ip, port, settings) ?? Socket.bind(ip, port, settings, ipv6Only));
    this.#listening = true;
  }

  /** The next connection. Rejects once the server is closed. */
  async accept(options: Abortable = {}): Promise<Mocket> {
    const signal = signalOf(options);
    signal?.throwIfAborted();
    if (this.#end) throw this.#end;
    if (!this.#listening) throw failure('notListening', 'the server is not listening');
    const wait = new Wait<Mocket>();
    this.#accepting.add(wait);
    wait.onAbort(signal, () => this.#accepting.delete(wait));
    this.#pair();
    return wait.promise;
  }

  /** Ends when the server is closed. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Mocket, void, undefined> {
    try {
      for (;;) yield await this.accept();
    } catch (error) {
      if (error !== this.#end || this.#end?.code !== 'ERR_MOCKET_CLOSED') throw error;
    }
  }

  /**
   * Stops accepting, and destroys connections that were never accepted. The others live on, and
   * the port is freed with the last of them.
   */
  async close(): Promise<void> {
    this.#stop(failure('closed', 'the server is closed'));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Lets a listening server keep the process alive, as it does by default. */
  ref(): this {
    this.#processRef.setReferenced(true);
    return this;
  }

  unref(): this {
    this.#processRef.setReferenced(false);
    return this;
  }

  /** Undefined until listening. */
  address(): Address | undefined {
    return this.#socket && { ...this.#socket.address };
  }

  getLocalPort(): number | undefined {
    return this.#socket?.address.port;
  }

  /** A label that new connections inherit. Null clears it. */
  setIdentifier(identifier: string | null): void {
    this.#identifier = checkIdentifier(identifier);
  }

  getIdentifier(): string | null {
    return this.#identifier;
  }

  getStatistics(): ServerStatistics {
    const { invalid = 0, duplicate = 0 } = this.#socket?.native.discards() ?? {};
    return { invalidDiscardedPacketCount: invalid, duplicatedDiscardedPacketCount: duplicate };
  }

  #open(socket: Socket): number {
    this.#socket = socket;
    socket.listen(this.#settings, (event) => this.#onEvent(socket, event));
    this.#processRef.setOpen(true);
    announce('server:listening', { server: this });
    return socket.address.port;
  }

  #onEvent(socket: Socket, { handle, fault, address }: SocketEvent): void {
    const { credentials } = this.#settings;
    if (fault) {
      const error = failure(fault.reason, fault.message);
      if (address) this.#turnAway(toAddress(address), error, fault.message);
      else this.#stop(error);
    } else if (credentials && !this.#end) {
      void this.#authenticate(socket, handle, credentials);
    } else {
      this.#admit(socket, handle, undefined);
    }
  }

  async #authenticate(socket: Socket, handle: number, credentials: CredentialsList): Promise<void> {
    const settings = this.#settings;
    const proving = new Interrupter();
    const client = socket.info(handle)?.remote;
    this.#proving.add(proving);
    if (this.#proving.size > MAX_UNAUTHENTICATED) this.#dropOldestProof();
    const limits = { timeout: settings.authenticationTimeout, signal: proving };
    try {
      const proof = await authenticate({
        socket,
        handle,
        role: 'server',
        credentials,
        settings,
        ...limits,
      });
      this.#admit(socket, handle, proof);
    } catch (error) {
      socket.release(handle);
      if (client) isolate(() => this.#turnAway(client, error, 'authentication'));
    } finally {
      this.#proving.delete(proving);
    }
  }

  #dropOldestProof(): void {
    const [oldest] = this.#proving;
    if (oldest === undefined) return;
    this.#proving.delete(oldest);
    const message = `over ${MAX_UNAUTHENTICATED} clients are authenticating, and it was the oldest`;
    oldest.abort(failure('refused', message));
  }

  #admit(socket: Socket, handle: number, proof: Proof | undefined): void {
    let mocket: Mocket;
    try {
      mocket = Mocket.fromAccepted(this.#settings, this.#identifier, { socket, handle, proof });
    } catch (error) {
      // Only a failed socket loses a connection so soon, and its own event is on the way.
      if (error instanceof MocketError) return;
      throw error;
    }
    if (this.#end) mocket.destroy();
    else this.#backlog.add(mocket);
    this.#pair();
    if (this.#backlog.size === this.#settings.backlog) socket.native.setAccepting(false);
  }

  /** With no listener, there is one warning for each `kind` of cause. */
  #turnAway(client: Address, cause: unknown, kind: string): void {
    if (this.#end) return;
    const error = inContext(`turned away ${formatAddress(client.address, client.port)}`, cause);
    announce('server:clientError', { server: this, error, address: client });
    const isHeard = this.emit('clientError', error, client);
    if (!isHeard) this.#warnings.emit(kind, error.message, error.code);
  }

  #pair(): void {
    const [mocket] = this.#backlog;
    const [wait] = this.#accepting;
    if (mocket === undefined || wait === undefined) return;
    if (this.#backlog.size === this.#settings.backlog) this.#socket?.native.setAccepting(true);
    this.#backlog.delete(mocket);
    this.#accepting.delete(wait);
    Mocket.claim(mocket);
    wait.resolve(mocket);
  }

  #stop(reason: MocketError): void {
    if (this.#end) return;
    this.#end = reason;
    this.#processRef.setOpen(false);
    this.#socket?.native.setAccepting(false);
    for (const proving of this.#proving) proving.abort(reason);
    for (const mocket of this.#backlog) mocket.destroy();
    this.#backlog.clear();
    this.#rejectAccepting(reason);
    if (this.#socket) announce('server:close', { server: this });
    this.#socket?.disown();
  }

  #rejectAccepting(error: unknown): void {
    for (const wait of this.#accepting) wait.reject(error);
    this.#accepting.clear();
  }
}
