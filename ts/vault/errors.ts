import { ConfigError } from '../config/index.js';
import { failure, MocketError, messageOf, type Reason } from '../mocket/errors.js';

export function unproven(message: string): MocketError {
  return failure('authentication', message);
}

export function malformed(why: string): MocketError {
  return unproven(`the peer's token is malformed: ${why}`);
}

/** Gives a code to what a mechanism threw, unless it has one. */
export function withCode(reason: Reason, error: unknown): MocketError {
  if (error instanceof MocketError) return error;
  return failure(reason, messageOf(error), { cause: error });
}

/** A bad argument or file is reported as such, and anything else as unusable credentials. */
export function acquisitionError(error: unknown): Error {
  const isInput =
    error instanceof TypeError || error instanceof RangeError || error instanceof ConfigError;
  return isInput ? error : withCode('credentials', error);
}

/** Why `reclaim` refuses a message, whatever the mechanism. */
export const unreclaimable = {
  forged: () =>
    failure('badMessage', 'the message is damaged, or the peer did not protect it in this context'),
  replayed: () => failure('replayed', 'the message was reclaimed before, or is too old to tell'),
  misordered: () => failure('misordered', 'the message is out of sequence'),
};
