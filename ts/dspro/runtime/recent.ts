/** An iterator that stands still keeps every table that its map has outgrown since. */
const SETS_PER_CURSOR = 1024;

/** A map that forgets its oldest entries, for whatever peers could otherwise grow without end. */
export class Recent<Key, Value> extends Map<Key, Value> {
  readonly #capacity: number;
  /** Stands before the oldest key. A new iterator would step over all the deleted ones again. */
  #cursor: Iterator<Key> | undefined;
  #sets = 0;

  constructor(capacity: number) {
    super();
    this.#capacity = capacity;
  }

  override set(key: Key, value: Value): this {
    this.delete(key);
    if (++this.#sets % SETS_PER_CURSOR === 0) this.#cursor = undefined;
    if (this.size >= this.#capacity) {
      this.#cursor ??= this.keys();
      this.delete(this.#cursor.next().value);
    }
    return super.set(key, value);
  }
}
