import { MocketError } from '../mocket/index.js';

export { messageOf } from '../mocket/errors.js';

type Cause = 'CLOSED' | 'BIND' | 'STORE' | 'STORE_FULL' | 'NOT_FOUND' | 'TIMEOUT' | 'UNSUPPORTED';

/** A node's failure at run time. */
export function failure(code: Cause, message: string, cause?: unknown): MocketError {
  const details = cause === undefined ? {} : { cause };
  return new MocketError(`ERR_MOCKET_${code}`, message, details);
}
