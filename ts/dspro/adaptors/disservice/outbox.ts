import TinyQueue from 'tinyqueue';
import { Alarm, type Clock } from '../../runtime/clock.js';
import type { Packet } from './packets.js';

/** Above every frame's: what keeps the channel working is small, and must not wait. */
export const UPKEEP = 256;
/** That of a disseminated message, and about that of a middling rank. */
export const ORDINARY = 100;
/** The IP and UDP headers count against the rate. */
const HEADER_BYTES = 28;
/** How many milliseconds of unused rate may be made up for, since timers are coarse. */
const BURST = 4;

interface Entry {
  readonly key: string;
  readonly priority: number;
  readonly turn: number;
  /** Called when its turn comes, so that a packet says what is true then. */
  readonly make: () => Packet | undefined;
}

/** Sends the most urgent packet first, within the rate limit. */
export class Outbox {
  readonly #clock: Clock;
  readonly #bytesPerMillisecond: number;
  readonly #transmit: (packet: Packet) => number;
  readonly #alarm: Alarm;
  readonly #byKey = new Map<string, Entry>();
  readonly #queue = new TinyQueue<Entry>([], (a, b) => b.priority - a.priority || a.turn - b.turn);
  #turns = 0;
  #freeAt = 0;
  #lastSentAt = 0;

  /** `transmit` returns the datagram's length. */
  constructor(clock: Clock, kilobitsPerSecond: number, transmit: (packet: Packet) => number) {
    this.#clock = clock;
    this.#bytesPerMillisecond = kilobitsPerSecond / 8;
    this.#transmit = transmit;
    this.#alarm = new Alarm(clock, () => this.#drain());
  }

  /** Does nothing if a packet with this key is waiting, unless that one is less urgent. */
  add(key: string, priority: number, make: Entry['make']): void {
    if ((this.#byKey.get(key)?.priority ?? -1) >= priority) return;
    const entry = { key, priority, turn: this.#turns++, make };
    this.#byKey.set(key, entry);
    this.#queue.push(entry);
    this.#alarm.soon();
  }

  cancel(key: string): void {
    this.#byKey.delete(key);
  }

  close(): void {
    this.#alarm.stop();
  }

  #drain(): void {
    const now = this.#clock.now();
    // A clock that is set back must not silence the node.
    if (now < this.#lastSentAt) this.#freeAt = now;
    this.#lastSentAt = now;
    this.#freeAt = Math.max(this.#freeAt, now - BURST);
    while (this.#freeAt <= now) {
      const entry = this.#queue.pop();
      if (!entry) return;
      if (this.#byKey.get(entry.key) !== entry) continue;
      this.#byKey.delete(entry.key);
      const packet = entry.make();
      if (!packet) continue;
      this.#freeAt += (this.#transmit(packet) + HEADER_BYTES) / this.#bytesPerMillisecond;
    }
    this.#alarm.after(Math.ceil(this.#freeAt - now));
  }
}
