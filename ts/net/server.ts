// node:net's Server over a ServerMocket. Node's documentation describes each member.

import dns from 'node:dns';
import { addAbortListener, EventEmitter } from 'node:events';
import { type AddressInfo, isIPv6 } from 'node:net';
import { isolate, MocketError } from '../mocket/errors.js';
import type { Mocket } from '../mocket/mocket.js';
import { checkOptions, type MocketOptions } from '../mocket/options.js';
import { ServerMocket } from '../mocket/server-mocket.js';
import { Warnings } from '../mocket/warnings.js';
import {
  checkKeepAliveDelay,
  checkListenOptions,
  checkType,
  mocketOptionsIn,
  normalize,
} from './arguments.js';
import { asTcpError, coded, wrongType } from './errors.js';
import { ADOPT, Socket } from './socket.js';
import type { NetListenOptions, ServerOptions } from './types.js';

type OnConnection = (socket: Socket) => void;

export class Server extends EventEmitter {
  maxConnections: number | undefined;
  allowHalfOpen: boolean;
  pauseOnConnect: boolean;
  highWaterMark: number | undefined;
  blockList: ServerOptions['blockList'];
  readonly #tuning: MocketOptions;
  readonly #warnings = new Warnings();
  #listener: ServerMocket | undefined;
  /** Counts the calls of `listen` and `close`, each of which overrides a lookup that is under way. */
  #calls = 0;
  #connections = 0;
  #isReferenced = true;

  constructor(first?: ServerOptions | OnConnection, second?: OnConnection) {
    super();
    const [options, listener] = typeof first === 'function' ? [{}, first] : [first ?? {}, second];
    if (typeof options !== 'object') throw wrongType('options', 'of type object', options);
    const { allowHalfOpen, pauseOnConnect, highWaterMark, blockList }: ServerOptions = options;
    checkKeepAliveDelay(options);
    if (highWaterMark !== undefined) checkType('options.highWaterMark', highWaterMark, 'number');
    this.#tuning = mocketOptionsIn(options);
    checkOptions(this.#tuning);
    this.allowHalfOpen = Boolean(allowHalfOpen);
    this.pauseOnConnect = Boolean(pauseOnConnect);
    this.highWaterMark = (highWaterMark ?? -1) < 0 ? undefined : highWaterMark;
    this.blockList = blockList;
    if (typeof listener === 'function') this.on('connection', listener);
  }

  get listening(): boolean {
    return this.#listener !== undefined;
  }

  listen(...args: unknown[]): this {
    const [options, listener] = normalize<NetListenOptions>(args);
    if (this.listening) {
      const error = new Error('Listen method has been called more than once without closing.');
      throw coded(error, 'ERR_SERVER_ALREADY_LISTEN');
    }
    const port = checkListenOptions(options, args);
    if (listener) this.once('listening', listener);
    const call = ++this.#calls;
    if (options.signal) this.#closeOn(options.signal);
    if (!options.host) {
      this.#bind(port, undefined, options);
      return this;
    }
    dns.lookup(options.host, (error, ip) => {
      if (call !== this.#calls) return;
      if (error) this.emit('error', error);
      else this.#bind(port, ip, options);
    });
    return this;
  }

  address(): AddressInfo | null {
    const bound = this.#listener?.address();
    return bound ? { address: bound.address, family: bound.family, port: bound.port } : null;
  }

  close(callback?: (error?: Error) => void): this {
    this.#calls++;
    if (typeof callback === 'function') {
      const error = coded(new Error('Server is not running.'), 'ERR_SERVER_NOT_RUNNING');
      this.once('close', this.listening ? callback : () => callback(error));
    }
    this.#listener?.close();
    this.#listener = undefined;
    this.#closeIfDrained();
    return this;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (this.listening) await new Promise((resolve) => this.close(resolve));
  }

  getConnections(callback: (error: Error | null, count: number) => void): this {
    process.nextTick(callback, null, this.#connections);
    return this;
  }

  ref(): this {
    this.#isReferenced = true;
    this.#listener?.ref();
    return this;
  }

  unref(): this {
    this.#isReferenced = false;
    this.#listener?.unref();
    return this;
  }

  override [EventEmitter.captureRejectionSymbol](error: Error, ...emitted: unknown[]): void {
    const [event, socket] = emitted;
    if (event === 'connection') (socket as Socket).destroy(error);
    else this.emit('error', error);
  }

  #closeOn(signal: AbortSignal): void {
    const watch = addAbortListener(signal, () => this.close());
    this.once('close', () => watch[Symbol.dispose]());
  }

  /** Binds before it returns, as Node does, so that `address` can be called at once. */
  #bind(port: number, ip: string | undefined, { reusePort, ipv6Only }: NetListenOptions): void {
    const listener = new ServerMocket({ ...this.#tuning, ...(reusePort && { reusePort }) });
    try {
      listener.listenNow(port, ip, Boolean(ipv6Only));
    } catch (cause) {
      const error = asTcpError(cause, 'listen', { address: ip ?? '::', port });
      process.nextTick(() => this.emit('error', error));
      return;
    }
    this.#listener = listener;
    if (!this.#isReferenced) listener.unref();
    listener.on('clientError', (error, client) => this.#onClientError(error, client));
    this.#acceptFrom(listener);
    process.nextTick(() => this.#listener === listener && this.emit('listening'));
  }

  #acceptFrom(listener: ServerMocket): void {
    const onFailure = (error: unknown): void => {
      const isClosed = error instanceof MocketError && error.code === 'ERR_MOCKET_CLOSED';
      if (!isClosed) isolate(() => this.emit('error', error));
    };
    listener.accept().then((mocket) => {
      this.#acceptFrom(listener);
      if (this.#listener === listener) isolate(() => this.#admit(mocket));
      else mocket.destroy();
    }, onFailure);
  }

  #admit(mocket: Mocket): void {
    const { allowHalfOpen, highWaterMark, maxConnections = Number.POSITIVE_INFINITY } = this;
    const socket = new Socket({ allowHalfOpen, highWaterMark });
    const isFull = maxConnections !== null && this.#connections >= maxConnections;
    this.#connections++;
    socket[ADOPT](mocket, this.address()?.address === '::', () => {
      this.#connections--;
      this.#closeIfDrained();
    });
    const { localAddress, localPort, localFamily, remotePort, remoteFamily } = socket;
    const remoteAddress = socket.remoteAddress as string;
    if (isFull || this.blockList?.check(remoteAddress, isIPv6(remoteAddress) ? 'ipv6' : 'ipv4')) {
      socket.destroy();
      const remote = { remoteAddress, remotePort, remoteFamily };
      if (isFull) this.emit('drop', { localAddress, localPort, localFamily, ...remote });
      return;
    }
    socket.server = this;
    if (this.pauseOnConnect) socket.pause();
    else socket.read(0);
    this.emit('connection', socket);
  }

  #onClientError(error: MocketError, client: AddressInfo): void {
    if (this.emit('clientError', error, client)) return;
    this.#warnings.emit(error.code, error.message, error.code);
  }

  #closeIfDrained(): void {
    if (!this.listening && this.#connections === 0) process.nextTick(() => this.emit('close'));
  }
}
