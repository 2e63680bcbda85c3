// A TCP socket keeps the process alive only while it is reading or writing, so a program may end
// with one that is paused or half-closed. A mocket would for as long as it is open.

import { setTimeout as sleep } from 'node:timers/promises';
import type { StreamHandle } from '../mocket/stream/handle.js';

/** How long an unreferenced socket may keep the process to deliver what it has written. */
const UNREFERENCED_GRACE = 2000;

export class ProcessHold {
  /** The socket's `ref` and `unref`. */
  isReferenced = true;
  readonly #isBusy: () => boolean;
  #handle: StreamHandle | undefined;
  #isHeld = true;
  #isChecking = false;
  #renewals = 0;

  constructor(isBusy: () => boolean) {
    this.#isBusy = isBusy;
  }

  attach(handle: StreamHandle): void {
    this.#handle = handle;
    this.#isHeld = true;
    this.renew();
  }

  /** Something has begun or finished. Holds on, and looks again at the end of the turn. */
  renew(): void {
    this.#renewals++;
    if (!this.#isHeld) this.#handle?.mocket.ref();
    this.#isHeld = true;
    if (this.#isChecking || !this.#handle) return;
    this.#isChecking = true;
    setImmediate(() => this.#check());
  }

  async #check(): Promise<void> {
    const renewals = this.#renewals;
    if (!this.#isBusy()) await this.#delivery();
    this.#isChecking = false;
    if (renewals !== this.#renewals) {
      this.renew();
    } else if (!this.#isBusy()) {
      this.#isHeld = false;
      this.#handle?.mocket.unref();
    }
  }

  /** There is no kernel to go on sending what has been written. */
  async #delivery(): Promise<void> {
    const grace = this.isReferenced ? [] : [sleep(UNREFERENCED_GRACE, undefined, { ref: false })];
    await Promise.race([this.#handle?.flush(), ...grace]);
  }
}
