// `mockets/net`: node:net's API over Mockets.

import * as node from 'node:net';
import { normalize } from './arguments.js';
import { Front } from './front.js';
import { Server as ServerClass } from './server.js';
import { Socket as SocketClass } from './socket.js';
import type * as types from './types.js';

export type { AddressInfo, DropArgument, LookupFunction, OnReadOpts } from 'node:net';
export {
  BlockList,
  getDefaultAutoSelectFamily,
  getDefaultAutoSelectFamilyAttemptTimeout,
  isIP,
  isIPv4,
  isIPv6,
  SocketAddress,
  setDefaultAutoSelectFamily,
  setDefaultAutoSelectFamilyAttemptTimeout,
} from 'node:net';
export type { NetConnectOptions, NetListenOptions, ServerOptions, SocketOptions } from './types.js';

export type Socket = types.Socket;
export const Socket = callable(SocketClass) as types.SocketConstructor;
export type Server = types.Server;
export const Server = callable(ServerClass) as types.ServerConstructor;

/** Returns at once. Writes wait for `connect`. */
export function connect(options: types.NetConnectOptions, listener?: () => void): Socket;
export function connect(port: number, host?: string, listener?: () => void): Socket;
export function connect(port: number, listener: () => void): Socket;
export function connect(...args: unknown[]): Socket {
  const [options, listener] = normalize<types.NetConnectOptions>(args);
  const socket = new Socket(options);
  if (options.timeout) socket.setTimeout(options.timeout);
  return socket.connect(options, listener);
}

export const createConnection: typeof connect = connect;

export function createServer(listener?: (socket: Socket) => void): Server;
export function createServer(
  options?: types.ServerOptions,
  listener?: (socket: Socket) => void,
): Server;
export function createServer(...args: unknown[]): Server {
  return Reflect.construct(Server, args);
}

/** A server that hands its connections to one of `node:http`, `https`, `http2` or `tls`. */
export function createServerFor(served: node.Server, options: types.ServerOptions = {}): Server {
  return new Front(served, options) as unknown as Server;
}

/** Node's constructors can be called without `new`, and older programs do. */
function callable(type: new () => object): unknown {
  return new Proxy(type, { apply: (_, __, args) => Reflect.construct(type, args) });
}

const net = {
  BlockList: node.BlockList,
  Server,
  Socket,
  SocketAddress: node.SocketAddress,
  /** Node's old name for `Socket`. */
  Stream: Socket,
  connect,
  createConnection,
  createServer,
  createServerFor,
  getDefaultAutoSelectFamily: node.getDefaultAutoSelectFamily,
  getDefaultAutoSelectFamilyAttemptTimeout: node.getDefaultAutoSelectFamilyAttemptTimeout,
  isIP: node.isIP,
  isIPv4: node.isIPv4,
  isIPv6: node.isIPv6,
  setDefaultAutoSelectFamily: node.setDefaultAutoSelectFamily,
  setDefaultAutoSelectFamilyAttemptTimeout: node.setDefaultAutoSelectFamilyAttemptTimeout,
};

/** So that `net.Socket` and the like are types too, as they are with node:net. */
declare namespace net {
  type Socket = types.Socket;
  type Server = types.Server;
  type AddressInfo = node.AddressInfo;
  type BlockList = node.BlockList;
  type DropArgument = node.DropArgument;
  type ListenOptions = types.NetListenOptions;
  type LookupFunction = node.LookupFunction;
  type NetConnectOpts = types.NetConnectOptions;
  type OnReadOpts = node.OnReadOpts;
  type ServerOpts = types.ServerOptions;
  type SocketAddress = node.SocketAddress;
  type SocketConnectOpts = types.NetConnectOptions;
  type SocketConstructorOpts = types.SocketOptions;
  type TcpNetConnectOpts = types.NetConnectOptions;
  type TcpSocketConnectOpts = types.NetConnectOptions;
}

export default net;
export { Socket as Stream };
