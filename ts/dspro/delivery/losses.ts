import { quote } from '../../config/index.js';
import { Importance, type Message } from '../message.js';
import { knownText } from '../metadata.js';
import { Alarm, type Clock } from '../runtime/clock.js';
import type { Warn } from '../runtime/warnings.js';
import type { Loss } from '../store/capacity.js';

/** A full store drops a message for each that it takes, so all but the first of a run are counted. */
const SUMMARY_INTERVAL = 60_000;

interface Tally {
  count: number;
  unused: number;
  /** The most important. */
  worst: Message;
}

/** Warns of the messages that the store has dropped. */
export class Losses {
  readonly #warn: Warn;
  readonly #alarm: Alarm;
  /** A cause is here from its first warning until an interval passes without another loss. */
  readonly #tallies = new Map<Loss['cause'], Tally | undefined>();

  constructor(clock: Clock, warn: Warn) {
    this.#warn = warn;
    this.#alarm = new Alarm(clock, () => this.#summarise());
  }

  onLoss({ message, cause, wasUsed, awaitedAddressee }: Loss): void {
    const isMissed = awaitedAddressee || (!wasUsed && message.importance >= Importance.High);
    // To expire is what a message is meant to do, unless its publisher needed it to arrive.
    if (message.isCancellation || (cause === 'expired' && !(isMissed && message.supplier === null)))
      return;
    if (!this.#tallies.has(cause)) {
      this.#tallies.set(cause, undefined);
      this.#alarm.after(SUMMARY_INTERVAL);
      const state = wasUsed ? '' : ', which nobody had read or fetched';
      this.#warn(
        cause === 'evicted'
          ? `the store is at its cap, and has evicted ${nameOf(message)}${state}; raise storage.maxBytes to keep more`
          : `${nameOf(message)} has expired, and is not known to have been delivered`,
      );
      return;
    }
    const tally = this.#tallies.get(cause) ?? { count: 0, unused: 0, worst: message };
    this.#tallies.set(cause, tally);
    tally.count++;
    if (!wasUsed) tally.unused++;
    if (message.importance > tally.worst.importance) tally.worst = message;
  }

  close(): void {
    this.#summarise();
    this.#alarm.stop();
  }

  #summarise(): void {
    for (const [cause, tally] of this.#tallies) {
      if (!tally) {
        this.#tallies.delete(cause);
        continue;
      }
      this.#tallies.set(cause, undefined);
      this.#alarm.after(SUMMARY_INTERVAL);
      const what =
        cause === 'evicted'
          ? `the store is at its cap, and has evicted ${tally.count} more, of which nobody had read or fetched ${tally.unused}`
          : `${tally.count} more have expired that are not known to have been delivered`;
      this.#warn(`${what}; the most important was ${nameOf(tally.worst)}`);
    }
  }
}

function nameOf({ id, metadata }: Message): string {
  const name = knownText(metadata.dataName);
  return name === undefined ? id : `${id} (${quote(name)})`;
}
