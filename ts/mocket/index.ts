export { ConfigError, type Problem } from '../config/index.js';
export type { Address } from './address.js';
export type { PeerIdentity } from './credentials.js';
export * from './diagnostics/index.js';
export { MocketError, type MocketErrorCode } from './errors.js';
export { Mocket, type MocketEvents, type StatusListener } from './mocket.js';
export type { MocketOptions } from './options.js';
export { type LoadedOptions, loadMocketOptions } from './options-file.js';
export type { Outcome, SendParams } from './params.js';
export { type Data, Sender } from './sender.js';
export { ServerMocket, type ServerMocketEvents, type ServerStatistics } from './server-mocket.js';
export {
  type Figures,
  type FlowCounts,
  type Limit,
  type MessageStatistics,
  Statistics,
} from './statistics.js';
export type { StreamConnectOptions, StreamOptions, StreamServerOptions } from './stream/options.js';
export { StreamMocket } from './stream/stream-mocket.js';
export { StreamServerMocket } from './stream/stream-server-mocket.js';
export type { Abortable, Timeout, WaitOptions } from './waiting.js';
