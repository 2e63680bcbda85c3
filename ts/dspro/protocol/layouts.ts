import type * as z from 'zod';

/** Messages as lists: a kind's type is its place in a table, and its fields go in its schema's order. */
export class Layouts<Kind extends string> {
  readonly #kinds: readonly Kind[];
  readonly #fields: ReadonlyMap<Kind, readonly string[]>;
  /** Without the optional ones, which are additions and come last. */
  readonly #firstFields: ReadonlyMap<Kind, readonly string[]>;

  constructor(schemas: Readonly<Record<Kind, z.ZodObject>>) {
    const fieldsWhere = (holds: (field: z.ZodType) => boolean): Map<Kind, string[]> =>
      new Map(
        this.#kinds.map((kind) => {
          const { shape } = schemas[kind];
          return [kind, Object.keys(shape).filter((name) => holds(shape[name]))];
        }),
      );
    this.#kinds = Object.keys(schemas) as Kind[];
    this.#fields = fieldsWhere(() => true);
    this.#firstFields = fieldsWhere((field) => !field.safeParse(undefined).success);
  }

  typeOf(kind: Kind): number {
    return this.#kinds.indexOf(kind);
  }

  /** Undefined for a type from a later release. */
  kindOf(type: number): Kind | undefined {
    return this.#kinds[type];
  }

  toList(kind: Kind, body: object, withAdditions = true): unknown[] {
    const fields = this.#fieldsOf(kind, withAdditions);
    const values: unknown[] = [];
    let length = 0;
    for (const name of fields) {
      const value = (body as Record<string, unknown>)[name];
      values.push(value ?? null);
      if (value !== undefined) length = values.length;
    }
    values.length = length;
    return values;
  }

  /** Drops the fields that a later release has appended. The result is yet to be validated. */
  fromList(kind: Kind, values: readonly unknown[], withAdditions = true): object {
    const body: Record<string, unknown> = {};
    let at = 0;
    for (const name of this.#fieldsOf(kind, withAdditions)) {
      if (at < values.length) body[name] = values[at++];
    }
    return body;
  }

  #fieldsOf(kind: Kind, withAdditions: boolean): readonly string[] {
    return (withAdditions ? this.#fields : this.#firstFields).get(kind) as readonly string[];
  }
}
