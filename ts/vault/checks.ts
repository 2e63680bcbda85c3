// Argument checks. Any argument here may be a misplaced key, so none is shown in an error.

import { checkFields, type Fields, isBytes } from '../mocket/checks.js';
import { wrongSecretType } from '../mocket/credentials.js';

export type Check<T> = (name: string, value: unknown) => T;

export const MAX_NAME_BYTES = 255;

/** Checks every key of `shape`, given or not. An unknown key is refused. */
export function checkShape<Shape extends Record<string, Check<unknown>>>(
  name: string,
  value: unknown,
  shape: Shape,
): { [Key in keyof Shape]: ReturnType<Shape[Key]> } {
  const keys = Object.keys(shape);
  if (typeof value !== 'object' || value === null || Array.isArray(value) || isBytes(value)) {
    throw wrongSecretType(name, `an object such as { ${keys[0]} }`, value);
  }
  const anything = Object.fromEntries(keys.map((key) => [key, [undefined, unchecked]]));
  const given = checkFields(name, value, anything as Fields<Record<string, unknown>>);
  const checked = Object.entries(shape).map(([key, check]) => [key, check(key, given[key])]);
  return Object.fromEntries(checked);
}

export function optional<T>(check: Check<T>): Check<T | undefined>;
export function optional<T>(check: Check<T>, fallback: NoInfer<T>): Check<T>;
export function optional<T>(check: Check<T>, fallback?: T): Check<T | undefined> {
  return (name, value) => (value === undefined ? fallback : check(name, value));
}

export const unchecked: Check<unknown> = (_, value) => value;

export function checkText(name: string, value: unknown): string {
  if (typeof value !== 'string') throw wrongSecretType(name, 'a string', value);
  if (value === '') throw new RangeError(`${name} must not be empty`);
  return value;
}

/** Refuses a key in place of its file's name, which the error from opening it would show. */
export function checkPath(name: string, value: unknown): string {
  const path = checkText(name, value);
  if (!/[\n\0]|-----BEGIN|^psk \S{43}/.test(path)) return path;
  throw new RangeError(`${name} must be the name of a file, not its contents`);
}

/** Safe to print and to log. Half a surrogate pair would not survive UTF-8. */
export function isName(text: string): boolean {
  return /^[^\p{Cc}\p{Cs}]+$/u.test(text) && Buffer.byteLength(text) <= MAX_NAME_BYTES;
}

export function checkName(name: string, value: unknown): string {
  const text = checkText(name, value);
  if (isName(text)) return text;
  throw new RangeError(
    `${name} must be at most ${MAX_NAME_BYTES} bytes, with no control character`,
  );
}

export function checkOpaque(name: string, value: unknown): Uint8Array {
  if (isBytes(value)) return value;
  throw wrongSecretType(name, 'a Uint8Array', value);
}

/** `Buffer.from` would leave a secret in Node's shared pool, behind other people's buffers. */
export function checkSecret(name: string, value: unknown): Buffer {
  const bytes = typeof value === 'string' ? new TextEncoder().encode(value) : value;
  if (isBytes(bytes)) return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  throw wrongSecretType(name, 'a Uint8Array or a string', value);
}

export function oneOf<T extends string>(allowed: readonly T[]): Check<T> {
  return (name, value) => {
    const found = allowed.find((each) => each === checkText(name, value));
    if (found !== undefined) return found;
    throw new RangeError(`${name} must be one of ${allowed.join(', ')}`);
  };
}

export function listOf<T>(check: Check<T>): Check<readonly T[]> {
  return (name, value) => {
    if (!Array.isArray(value)) throw wrongSecretType(name, 'an array', value);
    return Object.freeze(Array.from(value, (each, index) => check(`${name}[${index}]`, each)));
  };
}
