import type * as z from 'zod';
import { nearestName, parseDecimal, quote } from '../config/index.js';
import { comparedValue, compares, MAX_VALUE } from './comparison.js';
import {
  type Attributes,
  asMetadata,
  attributeOf,
  findDeclared,
  knownNumber,
  knownText,
  type Metadata,
  STANDARD_ATTRIBUTES,
} from './metadata.js';
import { listOf, objectOf, oneOf, text } from './validate.js';

const OPERATORS = ['=', '<', '>', '~', ']'] as const;
const MAX_CONDITIONS = 64;

export interface Condition {
  readonly attribute: string;
  /** `~` is SQL's LIKE. `A ] B` keeps, for each value of A, the message with the greatest B. */
  readonly operator: (typeof OPERATORS)[number];
  /** A number when a numeric attribute is compared; an attribute's name after `]`. */
  readonly value: string | number;
}

/** Alternatives, each a list of conditions that must all hold. No alternative means no limit. */
export type Qualifiers = readonly (readonly Condition[])[];

export const qualifiersSchema: z.ZodType<Qualifiers> = listOf(
  listOf(
    objectOf({
      attribute: text,
      operator: oneOf(...OPERATORS),
      value: comparedValue,
    }),
    MAX_CONDITIONS,
  ),
  MAX_CONDITIONS,
);

export class QualifierError extends RangeError {
  /** Completes "expected ...". */
  readonly expected: string;

  constructor(expected: string) {
    super(`qualifiers: expected ${expected}`);
    this.expected = expected;
  }
}

/** Reads `a = 1 & b > 2; c ~ x%`. */
export function parseQualifiers(source: string, extra: Attributes): Qualifiers {
  return split(source, ';')
    .map((alternative) => split(alternative, '&').map((part) => parseCondition(part, extra)))
    .filter((conditions) => conditions.length > 0);
}

function split(source: string, separator: string): string[] {
  const parts = source.split(separator).filter((part) => part.trim() !== '');
  if (parts.length > MAX_CONDITIONS) {
    throw new QualifierError(`at most ${MAX_CONDITIONS} parts joined by "${separator}"`);
  }
  return parts.map((part) => part.trim());
}

function parseCondition(source: string, extra: Attributes): Condition {
  const [, name, symbol, value] =
    /^([^\s=<>~\]]+)\s*([=<>~\]])\s*([^\s=<>]\S*)$/.exec(source) ?? [];
  if (name === undefined || value === undefined || value.length > MAX_VALUE) {
    throw new QualifierError(
      `"attribute operator value" in place of ${quote(source)}, with one of ` +
        `${OPERATORS.join(' ')} and a value of up to ${MAX_VALUE} characters without spaces`,
    );
  }
  const operator = symbol as Condition['operator'];
  const { name: attribute, type } = declared(name, extra);
  if (operator === ']') return { attribute, operator, value: declared(value, extra).name };
  if (operator === '~' || type === 'TEXT') return { attribute, operator, value };

  const number = parseDecimal(value);
  if (number === undefined) throw new QualifierError(`a number in ${quote(source)}`);
  return { attribute, operator, value: number };
}

function declared(name: string, extra: Attributes): { name: string; type: string } {
  const found = findDeclared(name, extra);
  if (found) return found;
  const nearest = nearestName(name, Object.keys({ ...STANDARD_ATTRIBUTES, ...extra }));
  const hint = nearest ? ` (did you mean ${nearest}?)` : '';
  throw new QualifierError(`a declared attribute in place of ${quote(name)}${hint}`);
}

/** Whether one message passes. `]` compares messages with each other, so it is not applied. */
export function qualifies(metadata: Metadata, qualifiers: Qualifiers): boolean {
  return (
    qualifiers.length === 0 ||
    qualifiers.some((conditions) => allHold(conditions, metadata)) ||
    isOfAnotherFormat(metadata, qualifiers)
  );
}

/** The messages that pass, in their order, with `]` applied among them. */
export function selectQualified<T extends object>(
  messages: Iterable<T>,
  qualifiers: Qualifiers,
): T[] {
  const all = Array.from(messages, (message) => asMetadata(message) as T & Metadata);
  const selected = new Set(
    qualifiers.flatMap((conditions) =>
      conditions
        .filter(({ operator }) => operator === ']')
        .reduce(
          keepGreatest,
          all.filter((message) => allHold(conditions, message)),
        ),
    ),
  );
  return all.filter((message) => selected.has(message) || isOfAnotherFormat(message, qualifiers));
}

/** Qualifiers that each name a format say nothing about the other formats. */
function isOfAnotherFormat(metadata: Metadata, qualifiers: Qualifiers): boolean {
  return qualifiers.every((conditions) =>
    conditions.some((condition) => namesFormat(condition) && !holds(condition, metadata)),
  );
}

function namesFormat({ attribute, operator }: Condition): boolean {
  return attribute === 'dataFormat' && (operator === '=' || operator === '~');
}

function allHold(conditions: readonly Condition[], metadata: Metadata): boolean {
  return conditions.every((condition) => holds(condition, metadata));
}

function holds({ attribute, operator, value }: Condition, metadata: Metadata): boolean {
  return operator === ']' || compares({ attribute, operator, value }, metadata);
}

/** A message without the grouping attribute has no rival, and stays. */
function keepGreatest<T extends Metadata>(messages: T[], { attribute, value }: Condition): T[] {
  const order = (message: T): number | string => {
    const given = attributeOf(message, String(value));
    return knownNumber(given) ?? knownText(given) ?? Number.NEGATIVE_INFINITY;
  };
  const greatest = new Map<string | T, T>();
  for (const message of messages) {
    const group = knownText(attributeOf(message, attribute)) ?? message;
    const rival = greatest.get(group);
    if (rival === undefined || !(order(message) < order(rival))) greatest.set(group, message);
  }
  return [...greatest.values()];
}
