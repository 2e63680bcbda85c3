import type { AssociationOption } from '../association.js';
import { unreclaimable } from '../errors.js';

export const NUMBER_BYTES = 6;

/** A message that is this far behind the newest can no longer be told from a replay. */
const REPLAY_WINDOW = 1024;

/** Numbers the messages that one end protects, and judges the numbers of those that it reclaims. */
export class Sequence {
  readonly #isOrdered: boolean;
  /** The last number admitted in each slot, plus one. Only replay detection alone needs it. */
  readonly #window: Float64Array | undefined;
  #sent = 0;
  #expected = 0;

  constructor(options: readonly AssociationOption[]) {
    this.#isOrdered = options.includes('detectMisordering');
    const needsWindow = options.includes('detectReplay') && !this.#isOrdered;
    this.#window = needsWindow ? new Float64Array(REPLAY_WINDOW) : undefined;
  }

  /** Writes the next number. It throws rather than wrap around, so none is used twice. */
  stamp(target: Buffer): void {
    target.writeUintBE(this.#sent++, 0, NUMBER_BYTES);
  }

  /** Takes the number of a message that is known to be the peer's. A refusal changes nothing. */
  admit(stamped: Buffer): void {
    const number = stamped.readUintBE(0, NUMBER_BYTES);
    if (this.#isOrdered && number !== this.#expected) {
      throw number < this.#expected ? unreclaimable.replayed() : unreclaimable.misordered();
    }
    if (this.#window !== undefined) {
      const slot = number % REPLAY_WINDOW;
      const isTooOld = number < this.#expected - REPLAY_WINDOW;
      if (isTooOld || this.#window[slot] === number + 1) throw unreclaimable.replayed();
      this.#window[slot] = number + 1;
    }
    this.#expected = Math.max(this.#expected, number + 1);
  }
}
