export { Acceptor } from './acceptor.js';
export { TransportBuffer } from './buffer.js';
export { CommFailure } from './comm-failure.js';
export { Connector } from './connector.js';
export type { SendReceiveMode, TransportInfo } from './info.js';
export type { ConnectOptions, ListenOptions } from './plugin.js';
export { Transport, type TransportEvents } from './transport.js';
