import type { Range } from './codec.js';

/** The numbers of a reliable flow that have arrived or were cancelled. */
export class ReceivedNumbers {
  /** The lowest missing number. */
  next = 0;
  /** Those beyond `next`: ascending, and never touching each other. */
  readonly ranges: Range[] = [];

  /** Returns whether any number from `first` to `last` was new. */
  add(first: number, last: number): boolean {
    const { ranges } = this;
    if (last < this.next) return false;
    if (first <= this.next && ranges.length === 0) {
      this.next = last + 1;
      return true;
    }
    // New numbers are mostly the highest, so search from the end.
    const end = ranges.findLastIndex((range) => range[0] <= last + 1) + 1;
    const merged: Range = [first, last];
    let start = end;
    for (let range = ranges[start - 1]; range && range[1] + 1 >= first; range = ranges[start - 1]) {
      if (range[0] <= first && last <= range[1]) return false;
      merged[0] = Math.min(merged[0], range[0]);
      merged[1] = Math.max(merged[1], range[1]);
      start--;
    }
    if (merged[0] > this.next) {
      ranges.splice(start, end - start, merged);
    } else {
      ranges.splice(0, end);
      this.next = merged[1] + 1;
    }
    return true;
  }
}
