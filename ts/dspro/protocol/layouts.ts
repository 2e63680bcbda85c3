import type * as z from 'zod';

/** Messages as lists: a kind's type is its place in a table, and its fields go in its schema's order. */
export class Layouts<Kind extends string> {
  readonly #kinds: readonly Kind[];
  readonly #fields: ReadonlyMap<Kind, readonly string[]>;

  constructor(schemas: Readonly<Record<Kind, z.ZodObject>>) {
    this.#kinds = Object.keys(schemas) as Kind[];
    this.#fields = new Map(this.#kinds.map((kind) => [kind, Object.keys(schemas[kind].shape)]));
  }

  typeOf(kind: Kind): number {
    return this.#kinds.indexOf(kind);
  }

  /** Undefined for a type from a later release. */
  kindOf(type: number): Kind | undefined {
    return this.#kinds[type];
  }

  toList(kind: Kind, body: object): unknown[] {
    return this.#fieldsOf(kind).map((name) => (body as Record<string, unknown>)[name]);
  }

  /** Drops the fields that a later release has appended. The result is yet to be validated. */
  fromList(kind: Kind, values: readonly unknown[]): object {
    const body: Record<string, unknown> = {};
    let at = 0;
    for (const name of this.#fieldsOf(kind)) body[name] = values[at++];
    return body;
  }

  #fieldsOf(kind: Kind): readonly string[] {
    return this.#fields.get(kind) as readonly string[];
  }
}
