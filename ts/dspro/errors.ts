// A node's failures whose codes a connection's share. They have no status in the Java API.

import { failure, type MocketError, messageOf } from '../mocket/errors.js';

export function nodeClosed(): MocketError {
  return failure('closed', 'the node is closed', { status: undefined });
}

/** `what` says what could not be done, as in "TCP cannot listen on port 1". */
export function bindFailure(what: string, cause: unknown): MocketError {
  return failure('bind', `${what}: ${messageOf(cause)}`, { status: undefined, cause });
}
