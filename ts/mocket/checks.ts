// Argument checks. Each throws an error that names a bad value, and most return a good one.

import { fileURLToPath } from 'node:url';
import { inspect, types } from 'node:util';

/** The longest delay that Node's timers keep. */
export const MAX_MILLISECONDS = 2 ** 31 - 1;

export function wrongType(name: string, expected: string, value: unknown): TypeError {
  const shown = inspect(value, { depth: 0, maxArrayLength: 4, maxStringLength: 40 });
  return new TypeError(`${name} must be ${expected}, not ${shown}`);
}

export function checkNumber(name: string, value: unknown, min: number, max: number): number {
  if (typeof value !== 'number') throw wrongType(name, 'a number', value);
  if (value >= min && value <= max) return value;
  throw new RangeError(`${name} must be from ${min} to ${max}, not ${value}`);
}

export function checkInteger(name: string, value: unknown, min: number, max: number): number {
  if (typeof value !== 'number') throw wrongType(name, 'a number', value);
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  throw new RangeError(`${name} must be an integer from ${min} to ${max}, not ${value}`);
}

export function checkMilliseconds(name: string, value: unknown): number {
  return checkNumber(name, value, 0, MAX_MILLISECONDS);
}

export function checkTag(name: string, value: unknown): number {
  return checkInteger(name, value, 0, 0xffff);
}

export function checkBoolean(name: string, value: unknown): boolean {
  if (typeof value === 'boolean') return value;
  throw wrongType(name, 'true or false', value);
}

export function checkFunction<T>(name: string, value: unknown): T {
  if (typeof value === 'function') return value as T;
  throw wrongType(name, 'a function', value);
}

export function checkHost(name: string, value: unknown): string {
  if (typeof value === 'string' && value !== '') return value;
  throw wrongType(name, 'a host name or IP address', value);
}

/** Where to bind: port 0 picks one, and the host is optional. */
export function checkLocalAddress(port: unknown, host: unknown): void {
  checkInteger('port', port, 0, 0xffff);
  if (host !== undefined) checkHost('host', host);
}

export function checkFile(name: string, value: unknown): string {
  const file = value instanceof URL ? fileURLToPath(value) : value;
  if (typeof file === 'string' && file !== '') return file;
  throw wrongType(name, 'a path or file URL', value);
}

export function checkIdentifier(value: unknown): string | null {
  if (typeof value === 'string' || value === null) return value;
  throw wrongType('identifier', 'a string or null', value);
}

/** Refuses what is easily passed in place of options and would be read as having none. */
export function checkObject<T>(name: string, value: T): T & object {
  if (value instanceof AbortSignal) throw wrongType(name, 'an object such as { signal }', value);
  const isList = Array.isArray(value) || ArrayBuffer.isView(value);
  if (typeof value === 'object' && value !== null && !isList) return value;
  throw wrongType(name, 'an object', value);
}

export function checkArray<T>(name: string, value: readonly T[]): readonly T[] {
  if (Array.isArray(value)) return value;
  throw wrongType(name, 'an array', value);
}

export function isBytes(value: unknown): value is Uint8Array {
  return value instanceof Uint8Array || types.isUint8Array(value);
}

export function checkBytes(name: string, value: unknown): Uint8Array {
  if (isBytes(value)) return value;
  throw wrongType(name, 'a Uint8Array', value);
}

export function checkData(name: string, value: unknown): Uint8Array {
  if (isBytes(value)) return value;
  if (typeof value === 'string') return Buffer.from(value);
  throw wrongType(name, 'a Uint8Array or a string', value);
}

export function checkError(name: string, value: unknown): Error | undefined {
  if (value === undefined || value === null) return undefined;
  if (value instanceof Error || types.isNativeError(value)) return value;
  throw wrongType(name, 'an Error', value);
}

export function checkSignal(value: unknown): AbortSignal | undefined {
  if (value === undefined || value instanceof AbortSignal) return value;
  throw wrongType('signal', 'an AbortSignal', value);
}

type Check<T> = (name: string, value: unknown) => T;

/** For each field of `T`, its default and its check. */
export type Fields<T> = { [Key in keyof T]-?: [fallback: T[Key], check: Check<T[Key]>] };

/** Fills in defaults. An unknown key is refused, since it is a typo or would have no effect. */
export function checkFields<T>(
  name: string,
  value: Partial<T>,
  fields: Fields<T>,
  isKnown: (otherKey: string) => boolean = () => false,
): T {
  const given: Record<string, unknown> = checkObject(name, value);
  for (const key of Object.keys(given)) {
    if (Object.hasOwn(fields, key) || given[key] === undefined || isKnown(key)) continue;
    const known = Object.keys(fields).join(', ');
    throw new TypeError(`${name} has the unknown key ${inspect(key)}; the keys are ${known}`);
  }
  const checked = {} as T;
  for (const key in fields) {
    const [fallback, check] = fields[key];
    checked[key] = given[key] === undefined ? fallback : check(key, given[key]);
  }
  return checked;
}
