/** One end of a link in memory. Like Mockets, it sends the highest priority first, packet by packet. */
export class MemoryLink {
  address = 'memory';
  provenName;
  /** Every frame that has left whole. */
  frames = [];
  bytes = 0;
  withdrawn = 0;
  #clock;
  #shape;
  #other;
  #listener;
  #early = [];
  #waiting = [];
  #isBusy = false;
  /** The part of a millisecond by which the last packet's timer was late. */
  #credit = 0;
  #isClosed = false;

  /** `jitter` gives each unordered frame's extra delay, as a retransmission would. `isFifo` is like TCP. */
  static pair(clock, shape) {
    const ends = [new MemoryLink(), new MemoryLink()];
    for (const [i, end] of ends.entries()) {
      end.#clock = clock;
      end.#shape = { delay: 10, bytesPerSecond: Infinity, jitter: () => 0, ...shape };
      end.#other = ends[1 - i];
    }
    return ends;
  }

  listen(listener) {
    this.#listener = listener;
    for (const frame of this.#early.splice(0)) listener.frame(frame);
  }

  send(parts, { priority: given, isOrdered }) {
    const priority = this.#shape.isFifo ? 0 : given;
    const frame = Buffer.concat(parts);
    const entry = { frame, priority, isOrdered, left: frame.length };
    this.#waiting.splice(this.#waiting.findLastIndex((e) => e.priority >= priority) + 1, 0, entry);
    this.#transmit();
    return () => {
      const at = this.#waiting.indexOf(entry);
      if (at >= 0) this.withdrawn += this.#waiting.splice(at, 1).length;
      return at >= 0;
    };
  }

  figures() {
    return { sentBytes: this.bytes, receivedBytes: this.#other.bytes };
  }

  /** Loses whatever is under way, in both directions. */
  close() {
    for (const end of [this, this.#other]) {
      if (!end.#isClosed) this.#clock.soon(() => end.#listener?.closed());
      end.#isClosed = true;
    }
  }

  #transmit() {
    const { delay, bytesPerSecond, jitter } = this.#shape;
    while (!this.#isBusy && !this.#isClosed && this.#waiting.length > 0) {
      const entry = this.#waiting[0];
      const size = Math.min(entry.left, Math.max(100, bytesPerSecond / 20));
      const exact = (1000 * size) / bytesPerSecond - this.#credit;
      const duration = Math.max(0, Math.ceil(exact));
      this.#credit = duration - exact;
      entry.left -= size;
      this.bytes += size;
      if (entry.left === 0) {
        this.frames.push(this.#waiting.shift().frame);
        const arrive = () => this.#other.#receive(entry.frame);
        this.#clock.after(duration + delay + (entry.isOrdered ? 0 : jitter()), arrive);
      }
      this.#isBusy = duration > 0;
      if (!this.#isBusy) continue;
      this.#clock.after(duration, () => {
        this.#isBusy = false;
        this.#transmit();
      });
    }
  }

  #receive(frame) {
    if (this.#isClosed) return;
    if (this.#listener) this.#listener.frame(frame);
    else this.#early.push(frame);
  }
}
