/** From `start` up to, but without, `end`. */
export type Range = [start: number, end: number];

/** A set of whole numbers that is small when they come in runs. */
export class Ranges {
  /** In order, and never touching. */
  #runs: Range[] = [];

  get runs(): readonly Range[] {
    return this.#runs;
  }

  has(number: number): boolean {
    const run = this.#runs[this.#firstEndingFrom(number + 1)];
    return run !== undefined && run[0] <= number;
  }

  add(start: number, end: number = start + 1): void {
    if (start >= end) return;
    const first = this.#firstEndingFrom(start);
    const merged: Range = [start, end];
    let next = first;
    for (let run = this.#runs[next]; run && run[0] <= end; run = this.#runs[++next]) {
      merged[0] = Math.min(merged[0], run[0]);
      merged[1] = Math.max(merged[1], run[1]);
    }
    this.#runs.splice(first, next - first, merged);
  }

  delete(number: number): void {
    if (!this.has(number)) return;
    const at = this.#firstEndingFrom(number + 1);
    const [start, end] = this.#runs[at] as Range;
    const rest: Range[] = [
      [start, number],
      [number + 1, end],
    ];
    this.#runs.splice(at, 1, ...rest.filter(([from, to]) => from < to));
  }

  /** The parts of some ranges that are not in this set. */
  *missingFrom(ranges: Iterable<Range>): Generator<Range> {
    for (const [start, end] of ranges) {
      for (let at = start; at < end; ) {
        const [nextStart, nextEnd] = this.#runs[this.#firstEndingFrom(at + 1)] ?? [end, end];
        if (nextStart > at) yield [at, Math.min(nextStart, end)];
        at = nextEnd;
      }
    }
  }

  /** The parts of some ranges that are in this set. */
  *within(ranges: Iterable<Range>): Generator<Range> {
    for (const [start, end] of ranges) {
      let at = start;
      for (const [gapStart, gapEnd] of this.missingFrom([[start, end]])) {
        yield [at, gapStart];
        at = gapEnd;
      }
      yield [at, end];
    }
  }

  #firstEndingFrom(number: number): number {
    let [low, high] = [0, this.#runs.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.#runs[middle] as Range)[1] < number) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

export function* numbersIn(ranges: Iterable<Range>): Generator<number> {
  for (const [start, end] of ranges) for (let number = start; number < end; number++) yield number;
}

export function firstOf<T>(items: Iterable<T>, most: number): T[] {
  const first: T[] = [];
  for (const item of items) if (first.push(item) === most) break;
  return first;
}
