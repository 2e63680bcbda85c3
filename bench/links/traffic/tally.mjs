import { mean, median, percentile } from '../../common/statistics.mjs';
import { START_UP } from '../catalogue.mjs';
import { BULK, identify, TRACKS, UPDATE_SIZE, URGENT } from './messages.mjs';

/** @typedef {{ start: number, end: number }} Span on the shared clock */

/** The age of one track's newest update, integrated over time. */
class TrackAge {
  #newest = 0;
  #until = 0;
  #area = 0;

  /**
   * @param {number} due when the update was to be sent
   * @param {number} at
   */
  refresh(due, at) {
    this.#area = this.areaAt(at);
    this.#until = at;
    this.#newest = Math.max(this.#newest, due);
  }

  /** @param {number} at */
  areaAt(at) {
    return this.#area + (at - this.#until) * ((this.#until + at) / 2 - this.#newest);
  }
}

/** Checks what the receiver gets, and turns it into figures. Times count from the run's start. */
export class Tally {
  #workload;
  #span;
  #wrong = 0;
  #nextBulk = 0;
  #bulkBytes = 0;
  #settledBytes = 0;
  /** @type {number | undefined} */
  #lastBulk;
  #longestStall = 0;
  /** @type {Map<number, number>} by serial number */
  #delays = new Map();
  #tracks = Array.from({ length: TRACKS }, () => new TrackAge());

  /**
   * @param {import('../catalogue.mjs').Workload} workload
   * @param {number} span the run's length in milliseconds
   */
  constructor(workload, span) {
    this.#workload = workload;
    this.#span = span;
  }

  /**
   * @param {Buffer} message
   * @param {number} at
   */
  record(message, at) {
    if (at <= this.#span && !this.#accept(message, at)) this.#wrong++;
  }

  /** @returns {Record<string, number>} bits a second and milliseconds */
  figures() {
    const { bulkSize, urgentSize, tracks } = this.#workload;
    return {
      wrong: this.#wrong,
      ...(bulkSize && this.#bulkFigures()),
      ...(urgentSize && this.#urgentDelays()),
      ...(tracks && this.#ages()),
    };
  }

  /**
   * @param {Buffer} message
   * @param {number} at
   * @returns {boolean} whether it is intact, and in its place
   */
  #accept(message, at) {
    const identity = identify(message);
    if (!identity) return false;
    const { channel, serial } = identity;
    const { bulkSize, urgentSize, period } = this.#workload;
    if (channel === BULK) {
      const expected = this.#nextBulk;
      this.#nextBulk = serial + 1;
      if (serial !== expected || message.length !== bulkSize) return false;
      this.#longestStall = Math.max(this.#longestStall, at - (this.#lastBulk ?? at));
      this.#lastBulk = at;
      this.#bulkBytes += message.length;
      if (at > this.#span * START_UP) this.#settledBytes += message.length;
    } else if (channel === URGENT) {
      if (this.#delays.has(serial) || message.length !== urgentSize) return false;
      this.#delays.set(serial, at - serial * period);
    } else {
      if (channel >= TRACKS || message.length !== UPDATE_SIZE) return false;
      this.#tracks[channel].refresh(serial * period, at);
    }
    return true;
  }

  #bulkFigures() {
    return {
      goodput: (this.#bulkBytes * 8000) / this.#span,
      settledGoodput: (this.#settledBytes * 8000) / (this.#span * (1 - START_UP)),
      longestStall: Math.max(this.#longestStall, this.#span - (this.#lastBulk ?? 0)),
    };
  }

  /** A message that is still missing counts at its age, so a stall cannot hide. */
  #urgentDelays() {
    const { period } = this.#workload;
    const delays = Array.from(
      { length: Math.ceil(this.#span / period) },
      (_, serial) => this.#delays.get(serial) ?? this.#span - serial * period,
    );
    return {
      medianDelay: median(delays),
      delay95: percentile(delays, 95),
      tailDelay: percentile(delays, 99),
      arrived: this.#delays.size / delays.length,
    };
  }

  #ages() {
    const ages = this.#tracks.map((track) => track.areaAt(this.#span) / this.#span);
    return { meanAge: mean(ages), worstAge: Math.max(...ages) };
  }
}
