import { inspect } from 'node:util';
import * as z from 'zod';

// Each schema's error completes "expected ...", so that one wording serves code and files.

export const flag = z.boolean('true or false');

export const text = z.string('text that is not empty').min(1);

export function numberFrom(min: number, max: number): z.ZodNumber {
  return z.number(`a number from ${min} to ${max}`).min(min).max(max);
}

export function integerFrom(min: number, max: number): z.ZodNumber {
  return z.int(`a whole number from ${min} to ${max}`).min(min).max(max);
}

export function oneOf<const T extends readonly string[]>(...names: T): z.ZodType<T[number]> {
  return z.enum(names, `one of ${names.join(', ')}`);
}

export function listOf<T extends z.ZodType>(item: T, max = 10_000): z.ZodArray<T> {
  return z.array(item, `a list of at most ${max} items`).max(max);
}

export function tableOf<T extends z.ZodType>(value: T, max = 10_000): z.ZodRecord<z.ZodString, T> {
  return z
    .record(text, value, `an object with at most ${max} named members`)
    .refine((table) => Object.keys(table).length <= max, `at most ${max} members`);
}

export function objectOf<T extends z.ZodRawShape>(shape: T): z.ZodObject<T, z.core.$strict> {
  return z.strictObject(shape, `an object with only ${Object.keys(shape).join(', ')}`);
}

export const count = integerFrom(0, Number.MAX_SAFE_INTEGER);
export const rankValue = numberFrom(0, 10);
export const fraction = numberFrom(0, 1);
export const weight = numberFrom(0, 1_000_000);
export const metres = z.number('a distance in metres, 0 or more').min(0);
export const latitude = z.number('a latitude from -90 to 90').min(-90).max(90);
export const longitude = z.number('a longitude from -180 to 180').min(-180).max(180);
export const instant = z.number('a time in milliseconds since 1970');
export const nodeId = z
  .string('an id of 1 to 255 characters that has no ":"')
  .regex(/^[^:]{1,255}$/);

/** Returns a deeply frozen copy of a good argument; otherwise throws an error that names it. */
export function validate<T>(schema: z.ZodType<T>, value: unknown, name: string): T {
  const result = schema.safeParse(value, { reportInput: true });
  if (result.success) return deepFreeze(result.data);

  const issue = result.error.issues[0] as z.core.$ZodIssue;
  const path = [name, ...issue.path].join('.');
  if (issue.code === 'unrecognized_keys') {
    throw new TypeError(
      `${path}: unknown member ${show(issue.keys[0])}; expected ${issue.message}`,
    );
  }
  const Failure = issue.code === 'invalid_type' ? TypeError : RangeError;
  throw new Failure(`${path}: ${show(issue.input)} is not allowed; expected ${issue.message}`);
}

export function deepFreeze<T>(value: T): T {
  if (typeof value === 'object' && value !== null && !Object.isFrozen(value)) {
    for (const member of Object.values(Object.freeze(value))) deepFreeze(member);
  }
  return value;
}

/** A copy as JSON would carry it, which compares equal to what a peer gets. */
export function withoutUndefined<T extends object>(object: T): T {
  return Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined)) as T;
}

function show(value: unknown): string {
  return inspect(value, { depth: 0, maxArrayLength: 3, maxStringLength: 80, breakLength: 200 });
}
