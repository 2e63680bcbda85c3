// The I/O thread does not keep the process alive; an idle timer does, while anyone holds it.

import { MAX_MILLISECONDS } from './checks.js';

const holders = new Set<ProcessRef>();
let timer: NodeJS.Timeout | undefined;

/** Keeps the process alive while its owner is both open and referenced. */
export class ProcessRef {
  #open = false;
  #referenced = true;

  setOpen(open: boolean): void {
    this.#open = open;
    this.#update();
  }

  setReferenced(referenced: boolean): void {
    this.#referenced = referenced;
    this.#update();
  }

  #update(): void {
    if (this.#open && this.#referenced) holders.add(this);
    else holders.delete(this);
    if (holders.size > 0) {
      timer ??= setInterval(() => {}, MAX_MILLISECONDS);
    } else {
      clearInterval(timer);
      timer = undefined;
    }
  }
}
