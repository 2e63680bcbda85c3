// Errors as node:net gives them, since programs tell them apart by `code`, and some by message.

import { constants } from 'node:os';
import { getSystemErrorMap, inspect } from 'node:util';
import { MocketError, type MocketErrorCode, messageOf } from '../mocket/errors.js';

type Syscall = 'connect' | 'bind' | 'listen' | 'read' | 'write';

export interface Place {
  address: string;
  port: number | undefined;
}

/** What TCP would have said. A failure that it lacks, such as one of credentials, stays as it is. */
const TCP_CODES: Partial<Record<MocketErrorCode, string>> = {
  ERR_MOCKET_REFUSED: 'ECONNREFUSED',
  ERR_MOCKET_CONNECT_TIMEOUT: 'ETIMEDOUT',
  ERR_MOCKET_IDLE_TIMEOUT: 'ETIMEDOUT',
  ERR_MOCKET_LINGER_TIMEOUT: 'ETIMEDOUT',
  ERR_MOCKET_PEER_ABORTED: 'ECONNRESET',
  ERR_MOCKET_RESET: 'ECONNRESET',
  ERR_MOCKET_CLOSED: 'ECONNRESET',
};

export function coded<Kind extends Error>(error: Kind, code: string): Kind & { code: string } {
  return Object.assign(error, { code });
}

/** The system error for a mocket's failure, which becomes its `cause`. */
export function asTcpError(error: unknown, syscall: Syscall, place?: Place): Error {
  if (!(error instanceof MocketError)) return error as Error;
  const isBrokenPipe = syscall === 'write' && error.code === 'ERR_MOCKET_CLOSED';
  const code = isBrokenPipe ? 'EPIPE' : (TCP_CODES[error.code] ?? codeOfBind(error));
  return code ? systemError(code, syscall, place, error) : error;
}

export function systemError(code: string, syscall: Syscall, place?: Place, cause?: unknown): Error {
  const [errno, [, words] = []] =
    [...getSystemErrorMap()].find(([, [name]]) => name === code) ?? [];
  const where = place && (place.port ? `${place.address}:${place.port}` : place.address);
  const parts = [syscall, syscall === 'listen' ? `${code}: ${words}` : code, where];
  const error = new Error(parts.filter(Boolean).join(' '), cause ? { cause } : undefined);
  const details = place && { address: place.address, ...(place.port && { port: place.port }) };
  return Object.assign(error, { errno, code, syscall }, details);
}

/** Rust ends the message of a system error with its number. */
function codeOfBind(error: MocketError): string | undefined {
  if (error.code !== 'ERR_MOCKET_BIND') return undefined;
  const number = Number(/\(os error (\d+)\)/.exec(messageOf(error))?.[1]);
  const [name = 'EINVAL'] = Object.entries(constants.errno).find(([, it]) => it === number) ?? [];
  return name.replace(/^WSA/, '');
}

/** `expected` completes "must be". */
export function wrongType(name: string, expected: string, value: unknown): TypeError {
  const kind = name.includes('.') ? 'property' : 'argument';
  const message = `The "${name}" ${kind} must be ${expected}. Received ${describe(value)}`;
  return coded(new TypeError(message), 'ERR_INVALID_ARG_TYPE');
}

export function wrongValue(name: string, complaint: string, value: unknown): TypeError {
  const kind = name.includes('.') ? 'property' : 'argument';
  const message = `The ${kind} '${name}' ${complaint}. Received ${inspect(value)}`;
  return coded(new TypeError(message), 'ERR_INVALID_ARG_VALUE');
}

export function outOfRange(name: string, range: string, value: unknown): RangeError {
  const message = `The value of "${name}" is out of range. It must be ${range}. Received ${value}`;
  return coded(new RangeError(message), 'ERR_OUT_OF_RANGE');
}

export function describe(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (typeof value === 'function') return `function ${value.name}`;
  if (typeof value !== 'object') return `type ${typeof value} (${inspect(value)})`;
  return value.constructor ? `an instance of ${value.constructor.name}` : inspect(value);
}
