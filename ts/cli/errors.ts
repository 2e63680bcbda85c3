// Failures as the user of a command should read them.

import { getSystemErrorMap } from 'node:util';
import { messageOf } from '../mocket/errors.js';

/** A failure that its message explains to the user. */
export class CommandError extends Error {}

export function isSystemError(error: unknown): error is NodeJS.ErrnoException {
  return error instanceof Error && 'syscall' in error;
}

/** An error's cause in words. For a system error, that is without its code, call and path. */
export function causeOf(error: unknown): string {
  if (error instanceof AggregateError) return causeOf(error.errors[0]);
  const known = isSystemError(error) ? getSystemErrorMap().get(error.errno ?? 0) : undefined;
  return known?.[1] ?? messageOf(error);
}

/** For `catch`: puts what was being done, such as "cannot read x", before a system error's cause. */
export function failWith(context: string): (error: unknown) => never {
  return (error) => {
    throw isSystemError(error) ? new CommandError(`${context}: ${causeOf(error)}`) : error;
  };
}

/** For `catch`: the library calls a bad name or path a bad argument, but here it is the user's. */
export function blameArguments(error: unknown): never {
  throw isBadArgument(error) ? new CommandError(error.message) : error;
}

export function isBadArgument(error: unknown): error is Error {
  return error instanceof RangeError || error instanceof TypeError;
}
