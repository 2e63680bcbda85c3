/** Process warnings, each cause given once. */
export class Warnings {
  readonly #given = new Set<string>();

  emit(cause: string, message: string, code: string): void {
    if (this.#given.has(cause)) return;
    this.#given.add(cause);
    process.emitWarning(message, { type: 'MocketWarning', code });
  }
}
