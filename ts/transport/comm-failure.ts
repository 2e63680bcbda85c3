import { MocketError, type MocketErrorCode, messageOf } from '../mocket/errors.js';

const BRAND = Symbol.for('mockets.CommFailure');

/** So that a cause has one code, whichever plug-in met it. */
const CODES_OF_TCP: Record<string, MocketErrorCode> = {
  EACCES: 'ERR_MOCKET_BIND',
  EADDRINUSE: 'ERR_MOCKET_BIND',
  EADDRNOTAVAIL: 'ERR_MOCKET_BIND',
  EAI_AGAIN: 'ERR_MOCKET_LOOKUP',
  ECONNREFUSED: 'ERR_MOCKET_REFUSED',
  ECONNRESET: 'ERR_MOCKET_PEER_ABORTED',
  ENOTFOUND: 'ERR_MOCKET_LOOKUP',
};

/** CORBA's `COMM_FAILURE`: a connection could not be made, or is lost. */
export class CommFailure extends MocketError {
  constructor(code: MocketErrorCode, message: string, details?: { cause: unknown }) {
    super(code, message, details);
    Object.defineProperty(this, 'name', { value: 'CommFailure' });
  }

  static override [Symbol.hasInstance](value: unknown): value is CommFailure {
    return typeof value === 'object' && value !== null && BRAND in value;
  }

  get [BRAND](): true {
    return true;
  }
}

export function closedFailure(message: string): CommFailure {
  return new CommFailure('ERR_MOCKET_CLOSED', message);
}

/** A plug-in's failure as a `CommFailure`. A bad argument or an abort stays what it is. */
export function asCommFailure(cause: unknown): unknown {
  const isOfNetwork =
    cause instanceof MocketError || (cause instanceof Error && 'syscall' in cause);
  return isOfNetwork ? failureFrom(cause) : cause;
}

export function failureFrom(cause: Error): CommFailure {
  const { code = '' } = cause as NodeJS.ErrnoException;
  const known = cause instanceof MocketError ? cause.code : CODES_OF_TCP[code];
  return new CommFailure(known ?? 'ERR_MOCKET_CLOSED', messageOf(cause), { cause });
}
