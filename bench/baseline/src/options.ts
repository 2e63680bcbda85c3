import { MAX_DATAGRAM } from './codec.js';

export interface Options {
  /** The largest UDP payload sent, 256 to 2048. Default 1450. */
  mtu?: number;
  /** The receive window in bytes. Default 262144. */
  maximumWindowSize?: number;
  /** Close with an error after this many silent milliseconds; 0 never does. Default 30000. */
  idleTimeout?: number;
  /** Acknowledge with SAckRecBandEst. */
  bandwidthEstimation?: boolean;
  /** Dial, acknowledge and close as an IHMC endpoint does, and have as small a socket buffer. */
  habits?: boolean;
}

export interface SendParams {
  tag?: number;
  priority?: number;
  /** Give a reliable message up this many milliseconds after it first left; 0 never does. */
  retryTimeout?: number;
}

export function checked(name: string, value: number, min: number, max: number): number {
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  throw new RangeError(`${name} must be an integer from ${min} to ${max}, not ${value}`);
}

export function withDefaults(options: Options): Required<Options> {
  const { mtu = 1450, maximumWindowSize = 262_144, idleTimeout = 30_000 } = options;
  return {
    mtu: checked('mtu', mtu, 256, MAX_DATAGRAM),
    maximumWindowSize: checked('maximumWindowSize', maximumWindowSize, MAX_DATAGRAM + 1, 2 ** 31),
    idleTimeout: checked('idleTimeout', idleTimeout, 0, 2 ** 31),
    bandwidthEstimation: options.bandwidthEstimation ?? false,
    habits: options.habits ?? false,
  };
}
