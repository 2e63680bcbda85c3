// A TCP socket keeps the process alive only while it is connecting, reading or writing, so a
// program may end with one that is paused or half-closed. A mocket would for as long as it is open.

import type { StreamHandle } from '../mocket/stream/handle.js';

interface Referable {
  ref(): unknown;
  unref(): unknown;
}

export class ProcessHold {
  readonly #isBusy: () => boolean;
  #target: Referable | undefined;
  #handle: StreamHandle | undefined;
  #isWanted = true;
  #isIdle = false;
  #isChecking = false;

  constructor(isBusy: () => boolean) {
    this.#isBusy = isBusy;
  }

  /** Without a handle, the target is connecting. */
  follow(target: Referable, handle?: StreamHandle): void {
    this.#target = target;
    this.#handle = handle;
    this.#setIdle(false);
    this.renew();
  }

  /** The socket's `ref` and `unref`. */
  setWanted(isWanted: boolean): void {
    this.#isWanted = isWanted;
    this.#setIdle(this.#isIdle);
  }

  /** Something has begun or finished. Holds on, and looks again at the end of the turn. */
  renew(): void {
    if (this.#isIdle) this.#setIdle(false);
    if (this.#isChecking || !this.#handle) return;
    this.#isChecking = true;
    setImmediate(() => this.#check());
  }

  async #check(): Promise<void> {
    const handle = this.#handle;
    // There is no kernel to go on sending what has been written.
    for (let flushed = 0; handle && !this.#isBusy() && flushed < handle.bytesWritten; ) {
      flushed = handle.bytesWritten;
      await handle.flush();
    }
    this.#isChecking = false;
    if (handle !== this.#handle) this.renew();
    else if (handle && !this.#isBusy()) this.#setIdle(true);
  }

  #setIdle(isIdle: boolean): void {
    this.#isIdle = isIdle;
    if (this.#isWanted && !isIdle) this.#target?.ref();
    else this.#target?.unref();
  }
}
