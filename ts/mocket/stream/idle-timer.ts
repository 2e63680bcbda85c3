/** The timer behind a socket's `setTimeout`. It does not keep the process alive. */
export class IdleTimer {
  readonly #onIdle: () => void;
  #timer: NodeJS.Timeout | undefined;

  constructor(onIdle: () => void) {
    this.#onIdle = onIdle;
  }

  /** 0 is never. */
  set(timeout: number): void {
    clearTimeout(this.#timer);
    this.#timer = timeout > 0 ? setTimeout(this.#onIdle, timeout).unref() : undefined;
  }

  refresh(): void {
    this.#timer?.refresh();
  }
}
