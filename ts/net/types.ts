// The types are Node's own with a little more, so that they fit wherever Node's are asked for,
// whichever release of @types/node a program has.

import type * as net from 'node:net';
import type { Mocket, MocketError, MocketOptions, PeerIdentity } from '../mocket/index.js';

/** `localAddress` is node:net's here. */
type Tuning = Omit<MocketOptions, 'localAddress'>;

export interface SocketOptions extends Tuning, Omit<net.SocketConstructorOpts, 'onread'> {
  onread?: net.OnReadOpts | undefined;
  highWaterMark?: number | undefined;
  keepAlive?: boolean | undefined;
  keepAliveInitialDelay?: number | undefined;
  noDelay?: boolean | undefined;
  /** Addresses that must not be connected to. */
  blockList?: net.BlockList | undefined;
}

/** Loose enough for what an `http.Agent` passes to `createConnection`. */
export interface NetConnectOptions extends SocketOptions {
  port?: number | string | null | undefined;
  host?: string | null | undefined;
  /** Refused: there are no pipes. */
  path?: string | null | undefined;
  localAddress?: string | undefined;
  localPort?: number | undefined;
  family?: number | undefined;
  hints?: number | undefined;
  lookup?: net.LookupFunction | undefined;
  autoSelectFamily?: boolean | undefined;
  autoSelectFamilyAttemptTimeout?: number | undefined;
  /** Given to `setTimeout`. The limit on connecting is `connectTimeout`. */
  timeout?: number | undefined;
}

export interface ServerOptions extends Tuning, net.ServerOpts {
  /** Addresses whose connections are dropped. */
  blockList?: net.BlockList | undefined;
}

export interface NetListenOptions extends net.ListenOptions {
  reusePort?: boolean | undefined;
}

export interface SocketExtras {
  /** Once connected: for statistics, settings and events. Do not send or receive on it. */
  readonly mocket: Mocket | undefined;
  /** Who the peer has proved to be. Undefined without credentials. */
  readonly peerIdentity: PeerIdentity | undefined;
  connect(options: NetConnectOptions, listener?: () => void): this;
}

export type Socket = SocketExtras & net.Socket;

export interface ServerExtras {
  on(event: 'connection', listener: (socket: Socket) => void): this;
  /** A client was turned away for its credentials or its wire. */
  on(event: 'clientError', listener: (error: MocketError, client: net.AddressInfo) => void): this;
  once(event: 'connection', listener: (socket: Socket) => void): this;
}

export type Server = ServerExtras & net.Server;

export interface SocketConstructor {
  new (options?: SocketOptions): Socket;
  readonly prototype: Socket;
}

export interface ServerConstructor {
  new (listener?: (socket: Socket) => void): Server;
  new (options?: ServerOptions, listener?: (socket: Socket) => void): Server;
  readonly prototype: Server;
}
