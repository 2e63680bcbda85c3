import * as z from 'zod';
import { attributeOf, knownText, type Metadata, numericAttribute } from './metadata.js';
import { listOf, objectOf, oneOf, text } from './validate.js';

const OPERATORS = ['=', '!=', '<', '<=', '>', '>=', '~'] as const;
export const MAX_VALUE = 256;

/** A test of one attribute. A number compares as a number, and text as text. */
export interface Comparison {
  readonly attribute: string;
  /** `~` is SQL's LIKE: `%` is any text and `_` any character, in any case. */
  readonly operator: (typeof OPERATORS)[number];
  readonly value: string | number;
}

export const comparedValue = z.union([text.max(MAX_VALUE), z.number()], 'short text or a number');

export const comparisonsSchema: z.ZodType<readonly Comparison[]> = listOf(
  objectOf({
    attribute: text.max(MAX_VALUE),
    operator: oneOf(...OPERATORS),
    value: comparedValue,
  }),
  32,
);

/** An unknown attribute fails every comparison. */
export function compares({ attribute, operator, value }: Comparison, metadata: Metadata): boolean {
  const actual =
    typeof value === 'number'
      ? numericAttribute(metadata, attribute)
      : knownText(attributeOf(metadata, attribute));
  if (actual === undefined) return false;
  switch (operator) {
    case '=':
      return actual === value;
    case '!=':
      return actual !== value;
    case '<=':
      return actual <= value;
    case '>=':
      return actual >= value;
    case '<':
      return actual < value;
    case '>':
      return actual > value;
    case '~':
      return isLike(String(actual).toLowerCase(), String(value).toLowerCase());
  }
}

/** Matched by hand, since a peer's pattern could make a regular expression backtrack for ever. */
function isLike(subject: string, pattern: string): boolean {
  let at = 0;
  let next = 0;
  let afterPercent = -1;
  let retryFrom = 0;
  while (at < subject.length) {
    if (pattern[next] === '%') {
      afterPercent = ++next;
      retryFrom = at;
    } else if (pattern[next] === '_' || pattern[next] === subject[at]) {
      at++;
      next++;
    } else if (afterPercent >= 0) {
      next = afterPercent;
      at = ++retryFrom;
    } else {
      return false;
    }
  }
  return /^%*$/.test(pattern.slice(next));
}
