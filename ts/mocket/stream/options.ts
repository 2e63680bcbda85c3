import { checkBoolean, checkInteger, checkObject } from '../checks.js';
import type { MocketOptions } from '../options.js';
import type { WaitOptions } from '../waiting.js';

export interface StreamOptions {
  /** Whether writing goes on after the peer has ended. Default false, as for `net.Socket`. */
  allowHalfOpen?: boolean | undefined;
  /** How many bytes the stream buffers in each direction. Default 65536. */
  highWaterMark?: number | undefined;
}

export interface StreamServerOptions extends StreamOptions, MocketOptions {}

/** `timeout` and `signal` govern connecting only. */
export interface StreamConnectOptions extends StreamServerOptions, WaitOptions {
  localAddress?: string | undefined;
  localPort?: number | undefined;
}

/** Parts a stream's own options, checked and with their defaults, from the rest. */
export function splitOptions<T extends StreamOptions>(
  options: T,
): [own: { allowHalfOpen: boolean; highWaterMark: number }, rest: Omit<T, keyof StreamOptions>] {
  const {
    allowHalfOpen = false,
    highWaterMark = 65_536,
    ...rest
  } = checkObject('options', options);
  const own = {
    allowHalfOpen: checkBoolean('allowHalfOpen', allowHalfOpen),
    highWaterMark: checkInteger('highWaterMark', highWaterMark, 1, 2 ** 30),
  };
  return [own, rest];
}
