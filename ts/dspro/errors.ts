import { MocketError, type MocketErrorCode } from '../mocket/index.js';

type Cause = 'CLOSED' | 'BIND' | 'STORE' | 'STORE_FULL' | 'NOT_FOUND' | 'TIMEOUT';

/** A node's failure at run time. */
export function failure(code: Cause, message: string, cause?: unknown): MocketError {
  const details = cause === undefined ? {} : { cause };
  return new MocketError(`ERR_MOCKET_${code}` as MocketErrorCode, message, details);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
