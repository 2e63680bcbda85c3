const MIN_WINDOW = 8;
const DECREASE = 0.7;
/** An IHMC peer holds an acknowledgement back for up to this long. */
const PEER_ACK_DELAY = 10;
const MAX_BACKED_OFF_TIMEOUT = 5000;

/** NewReno counted in packets, with the round-trip estimator of RFC 6298. Times are in ms. */
export class Congestion {
  window = 10;
  minRtt = Infinity;
  #threshold = Infinity;
  #rtt = 100;
  #deviation = 50;
  #backoff = 1;
  #reducedAt = -Infinity;
  #backedOffAt = -Infinity;

  get timeout(): number {
    const base = this.#rtt + 4 * this.#deviation + PEER_ACK_DELAY;
    return Math.max(base, Math.min(base * this.#backoff, MAX_BACKED_OFF_TIMEOUT));
  }

  /** How long an overtaken packet may still turn up. */
  get grace(): number {
    return this.#rtt * 1.125 + 1;
  }

  onRttSample(rtt: number): void {
    const first = this.minRtt === Infinity;
    this.#deviation = first ? rtt / 2 : 0.75 * this.#deviation + 0.25 * Math.abs(rtt - this.#rtt);
    this.#rtt = first ? rtt : 0.875 * this.#rtt + 0.125 * rtt;
    this.minRtt = Math.min(this.minRtt, rtt);
    this.#backoff = 1;
  }

  /** `inFlight` counts the packets before this SAck: a window that is not used does not grow. */
  onAcknowledged(sentAt: number, inFlight: number): void {
    if (sentAt < this.#reducedAt || inFlight * 2 < this.window) return;
    this.window += this.window < this.#threshold ? 1 : 1 / this.window;
  }

  /** Reacts once per round of packets; a second timeout in a row collapses the window. */
  onLost(sentAt: number, now: number, timedOut: boolean): void {
    if (sentAt >= this.#reducedAt) {
      this.#reducedAt = now;
      this.window = this.#threshold = Math.max(MIN_WINDOW, this.window * DECREASE);
    }
    if (!timedOut || sentAt < this.#backedOffAt) return;
    this.#backedOffAt = now;
    if (this.#backoff > 1) this.window = MIN_WINDOW;
    this.#backoff *= 2;
  }
}
