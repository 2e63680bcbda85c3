/** Each cause's stable code, and the number that the Java API gives for it, if any. */
const REASONS = {
  notConnected: ['ERR_MOCKET_NOT_CONNECTED', -1],
  alreadyConnected: ['ERR_MOCKET_ALREADY_CONNECTED', -1],
  alreadyBound: ['ERR_MOCKET_ALREADY_BOUND', -1],
  notListening: ['ERR_MOCKET_NOT_LISTENING', undefined],
  lookup: ['ERR_MOCKET_LOOKUP', -3],
  bind: ['ERR_MOCKET_BIND', -4],
  noAnswer: ['ERR_MOCKET_CONNECT_TIMEOUT', -8],
  noCookieAck: ['ERR_MOCKET_CONNECT_TIMEOUT', -10],
  refused: ['ERR_MOCKET_REFUSED', undefined],
  wireMismatch: ['ERR_MOCKET_WIRE_MISMATCH', undefined],
  unsupported: ['ERR_MOCKET_UNSUPPORTED', undefined],
  tooLarge: ['ERR_MOCKET_MESSAGE_TOO_LARGE', -2],
  enqueueTimeout: ['ERR_MOCKET_ENQUEUE_TIMEOUT', -3],
  queueFull: ['ERR_MOCKET_QUEUE_FULL', -3],
  closed: ['ERR_MOCKET_CLOSED', -1],
  destroyed: ['ERR_MOCKET_DESTROYED', -1],
  idleTimeout: ['ERR_MOCKET_IDLE_TIMEOUT', -1],
  lingerTimeout: ['ERR_MOCKET_LINGER_TIMEOUT', -1],
  closeUnconfirmed: ['ERR_MOCKET_CLOSE_UNCONFIRMED', -1],
  peerAborted: ['ERR_MOCKET_PEER_ABORTED', -1],
  reset: ['ERR_MOCKET_RESET', -1],
  badParam: ['ERR_MOCKET_BAD_PARAM', undefined],
  credentials: ['ERR_MOCKET_CREDENTIALS', undefined],
  authentication: ['ERR_MOCKET_AUTHENTICATION', undefined],
  authenticationTimeout: ['ERR_MOCKET_AUTHENTICATION_TIMEOUT', undefined],
  unauthorized: ['ERR_MOCKET_UNAUTHORIZED', undefined],
  contextState: ['ERR_MOCKET_CONTEXT_STATE', undefined],
  badMessage: ['ERR_MOCKET_BAD_MESSAGE', undefined],
  replayed: ['ERR_MOCKET_REPLAYED', undefined],
  misordered: ['ERR_MOCKET_MISORDERED', undefined],
  store: ['ERR_MOCKET_STORE', undefined],
  storeFull: ['ERR_MOCKET_STORE_FULL', undefined],
  notFound: ['ERR_MOCKET_NOT_FOUND', undefined],
  timeout: ['ERR_MOCKET_TIMEOUT', undefined],
  internal: ['ERR_MOCKET_INTERNAL', undefined],
} as const;

export type Reason = keyof typeof REASONS;
export type MocketErrorCode = (typeof REASONS)[Reason][0];

/** The Java API's status for a message that could not be put in the queue. */
export const SEND_FAILED = -3;

const BRAND = Symbol.for('mockets.MocketError');

export interface MocketErrorDetails {
  status?: number | undefined;
  undelivered?: number | undefined;
  cause?: unknown;
}

/** A failure at run time. A bad argument is a `TypeError` or `RangeError` instead. */
export class MocketError extends Error {
  override readonly name = 'MocketError';
  readonly code: MocketErrorCode;
  /** The return code that the Java API documents for this failure, if it has one. */
  readonly status: number | undefined;
  /** When a connection has ended: how many reliable messages it left unacknowledged. */
  readonly undelivered: number | undefined;

  constructor(code: MocketErrorCode, message: string, details: MocketErrorDetails = {}) {
    super(message, 'cause' in details ? { cause: details.cause } : undefined);
    this.code = code;
    this.status = details.status;
    this.undelivered = details.undelivered;
  }

  /** Makes `instanceof` hold across duplicate installs of the package. */
  static override [Symbol.hasInstance](value: unknown): value is MocketError {
    return typeof value === 'object' && value !== null && BRAND in value;
  }

  get [BRAND](): true {
    return true;
  }
}

export function failure(
  reason: Reason,
  message: string,
  details?: MocketErrorDetails,
): MocketError {
  const [code, status] = REASONS[reason];
  return new MocketError(code, message, { status, ...details });
}

export function notConnected(): MocketError {
  return failure('notConnected', 'the mocket is not connected');
}

export function notOnClassic(feature: string): MocketError {
  return failure('unsupported', `the classic wire does not support ${feature}`);
}

export function needsCredentials(option: string): TypeError {
  return new TypeError(`${option} needs credentials, without which no peer proves who it is`);
}

/** The same failure, as another call reports it. */
export function withStatus(error: MocketError, status: number): MocketError {
  return new MocketError(error.code, error.message, { status, undelivered: error.undelivered });
}

/** The same failure, saying what was being tried. Any other error is a mechanism's own. */
export function inContext(context: string, error: unknown): MocketError {
  const message = `${context}: ${messageOf(error)}`;
  if (!(error instanceof MocketError)) return failure('authentication', message, { cause: error });
  const { code, status, cause } = error;
  return new MocketError(code, message, cause === undefined ? { status } : { status, cause });
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Runs a user's callback. If it throws, that is uncaught as usual, but our work goes on. */
export function isolate(callback: () => void): void {
  try {
    callback();
  } catch (error) {
    process.nextTick(() => {
      throw error;
    });
  }
}
