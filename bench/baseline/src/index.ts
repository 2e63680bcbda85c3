export { type ConnectOptions, connect } from './client.js';
export type { Connection, FlowName, Sender } from './connection.js';
export type { Options, SendParams } from './options.js';
export { type ListenOptions, listen, type Server } from './server.js';
export type { Violation, ViolationKind } from './violations.js';
