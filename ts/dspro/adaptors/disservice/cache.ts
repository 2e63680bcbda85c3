import { ORDINARY } from './outbox.js';
import { keyOf, type Stream } from './packets.js';
import { numbersIn, type Range, Ranges } from './ranges.js';

/** Roughly what keeping a fragment takes, beside its bytes. */
const OVERHEAD = 256;

export interface Fragment {
  readonly bytes: Uint8Array;
  /** When it was last on the air. */
  airedAt: number;
}

/** A message, or as much of it as has been heard. */
export class Bundle {
  readonly stream: Stream;
  readonly sequence: number;
  readonly key: string;
  readonly streamKey: string;
  readonly total: number;
  readonly expiresAt: number;
  readonly fragments = new Map<number, Fragment>();
  readonly held = new Ranges();
  size = 0;
  /** While above 0, this node owes it to somebody, and it is not evicted. */
  pins = 0;
  priority = ORDINARY;

  constructor(stream: Stream, sequence: number, total: number, expiresAt: number) {
    this.stream = stream;
    this.sequence = sequence;
    this.key = keyOf(stream, sequence);
    this.streamKey = keyOf(stream);
    this.total = total;
    this.expiresAt = expiresAt;
  }

  get isWhole(): boolean {
    return this.fragments.size === this.total;
  }

  get parts(): Uint8Array[] {
    return Array.from(numbersIn(this.held.runs), (i) => (this.fragments.get(i) as Fragment).bytes);
  }
}

/** The messages of one stream that are here whole. */
export interface Shelf {
  readonly stream: Stream;
  readonly whole: Ranges;
}

/** What this node has sent or overheard. The oldest goes first. */
export class Cache {
  readonly #capacity: number;
  readonly #bundles = new Map<string, Bundle>();
  readonly #shelves = new Map<string, Shelf>();
  readonly #begun = new Set<Bundle>();
  #size = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get shelves(): Iterable<Shelf> {
    return this.#shelves.values();
  }

  get isOverfull(): boolean {
    return this.#size > this.#capacity;
  }

  get(stream: Stream, sequence: number): Bundle | undefined {
    return this.#bundles.get(keyOf(stream, sequence));
  }

  shelfOf(stream: Stream): Shelf | undefined {
    return this.#shelves.get(keyOf(stream));
  }

  /** The messages within some ranges of a stream of which only a part is here. */
  begunOf(stream: Stream, ranges: readonly Range[]): number[] {
    const key = keyOf(stream);
    return [...this.#begun]
      .filter((bundle) => bundle.streamKey === key)
      .map(({ sequence }) => sequence)
      .filter((sequence) => ranges.some(([start, end]) => start <= sequence && sequence < end));
  }

  /** Adds a fragment that the bundle lacks, and the bundle if it is new. */
  put(bundle: Bundle, index: number, fragment: Fragment): void {
    const { stream, sequence } = bundle;
    this.#bundles.set(bundle.key, bundle);
    bundle.fragments.set(index, fragment);
    bundle.held.add(index);
    bundle.size += fragment.bytes.length + OVERHEAD;
    this.#size += fragment.bytes.length + OVERHEAD;
    this.#begun.add(bundle);
    if (bundle.isWhole) {
      this.#begun.delete(bundle);
      const shelf = this.shelfOf(stream) ?? { stream, whole: new Ranges() };
      this.#shelves.set(keyOf(stream), shelf);
      shelf.whole.add(sequence);
    }
    for (const oldest of this.isOverfull ? this.#bundles.values() : []) {
      if (oldest.pins === 0) this.remove(oldest);
      if (!this.isOverfull) break;
    }
  }

  sweep(now: number): void {
    for (const bundle of this.#bundles.values()) if (bundle.expiresAt <= now) this.remove(bundle);
  }

  remove(bundle: Bundle): void {
    const { key, stream, sequence, size } = bundle;
    this.#begun.delete(bundle);
    if (!this.#bundles.delete(key)) return;
    this.#size -= size;
    const shelf = this.shelfOf(stream);
    shelf?.whole.delete(sequence);
    if (shelf?.whole.runs.length === 0) this.#shelves.delete(keyOf(stream));
  }
}
