// The kinds of value that options take, in code and in a settings file.

import { parseBoolean, parseDecimal } from '../config/index.js';
import {
  checkBoolean,
  checkInteger,
  checkNumber,
  isBytes,
  MAX_MILLISECONDS,
  wrongType,
} from './checks.js';

const MIN_SECRET_LENGTH = 16;

export interface Kind<T> {
  /** Returns the value, or throws an error that names it. */
  check(name: string, value: unknown): T;
  /** What a file's text stands for, still to be checked. */
  parse(text: string): unknown;
  /** What a file may say, to complete "expected ...". */
  allowed: string;
  /** An error must not repeat what the file said. */
  isSecret?: true;
}

export const flag: Kind<boolean> = {
  check: checkBoolean,
  parse: parseBoolean,
  allowed: 'true or false',
};

export const factor: Kind<number> = {
  check: (name, value) => checkNumber(name, value, 0, Number.MAX_VALUE),
  parse: parseDecimal,
  allowed: 'a number of 0 or more, such as 1.5',
};

export const text: Kind<string> = {
  check(name, value) {
    if (typeof value === 'string') return value;
    throw wrongType(name, 'a string', value);
  },
  parse: (text) => text,
  allowed: 'text',
};

export const secret: Kind<Uint8Array> = {
  check(name, value) {
    // The usual error would print the value.
    if (!isBytes(value)) throw new TypeError(`${name} must be a Uint8Array`);
    if (value.length >= MIN_SECRET_LENGTH) return Uint8Array.from(value);
    throw new RangeError(`${name} must have at least ${MIN_SECRET_LENGTH} bytes`);
  },
  parse: (text) => /^[\da-f]+$/i.test(text) && text.length % 2 === 0 && Buffer.from(text, 'hex'),
  allowed: `at least ${MIN_SECRET_LENGTH} bytes in hexadecimal`,
  isSecret: true,
};

/** For what a file cannot give. */
export function inCode<T>(check: Kind<T>['check']): Kind<T> {
  return {
    check,
    parse: () => undefined,
    allowed: 'this option in code, not in a file',
    isSecret: true,
  };
}

export function count(unit: string, min = 0, max = Number.MAX_SAFE_INTEGER): Kind<number> {
  const range = max === Number.MAX_SAFE_INTEGER ? `from ${min} up` : `from ${min} to ${max}`;
  return {
    check: (name, value) => checkInteger(name, value, min, max),
    // No point or comma: 30.000 is thirty to some people and thirty thousand to others.
    parse: (text) => (/^\+?\d+$/.test(text) ? Number(text) : undefined),
    allowed: `a whole number of ${unit} ${range}`,
  };
}

export function milliseconds(min = 0, max = MAX_MILLISECONDS): Kind<number> {
  return {
    ...count('milliseconds', min, max),
    check: (name, value) => checkNumber(name, value, min, max),
  };
}

export function oneOf<Word extends string>(...words: Word[]): Kind<Word> {
  const list = (items: string[]): string => `${items.slice(0, -1).join(', ')} or ${items.at(-1)}`;
  return {
    check(name, value) {
      if (words.includes(value as Word)) return value as Word;
      throw wrongType(name, list(words.map((word) => `'${word}'`)), value);
    },
    parse: (text) => text.toLowerCase(),
    allowed: list(words),
  };
}
