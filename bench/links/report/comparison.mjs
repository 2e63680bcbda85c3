// The transports side by side, as the tables and plots show them.

import { UNITS } from '../../common/format.mjs';
import { BAD_LINKS, METRICS, NEIGHBOURS, TRANSPORTS } from '../catalogue.mjs';
import { cellOf } from '../results.mjs';

/**
 * @typedef {import('../results.mjs').Outcome} Outcome
 *
 * @typedef {object} Entry
 * @property {string} transport
 * @property {string} label
 * @property {number} [value] none if every run failed
 * @property {string} text the value with its unit, and a note of any failures
 */

/** @param {import('../results.mjs').Cell} cell */
export const failureNote = ({ failed, runs }) => (failed ? ` (${failed} of ${runs} failed)` : '');

/**
 * @param {Outcome[]} outcomes
 * @param {string} workload
 * @param {import('../catalogue.mjs').Metric} metric
 * @returns {{ link: string, entries: Entry[] }[]} for the links that were measured
 */
export function compare(outcomes, workload, metric) {
  const format = UNITS[METRICS[metric].unit];
  const entriesOn = (link) =>
    Object.entries(TRANSPORTS).flatMap(([transport, { label }]) => {
      const cell = cellOf(outcomes, workload, link, transport);
      if (!cell) return [];
      const value = cell.figures?.[metric];
      const text = value === undefined ? 'failed' : format(value) + failureNote(cell);
      return { transport, label, value, text };
    });
  const rows = BAD_LINKS.map((link) => ({ link, entries: entriesOn(link) }));
  return rows.filter(({ entries }) => entries.length > 0);
}

/**
 * @param {Entry[]} entries
 * @param {import('../catalogue.mjs').Metric} metric
 * @returns {Entry | undefined} the earliest among equals
 */
export function best(entries, metric) {
  const sign = METRICS[metric].better === 'higher' ? -1 : 1;
  const finished = entries.filter(({ value }) => value !== undefined);
  return finished.sort((a, b) => sign * (a.value - b.value))[0];
}

/**
 * Whether an entry is within 1% of the best, which is closer than runs repeat.
 * @param {Entry} entry
 * @param {Entry} winner
 * @param {import('../catalogue.mjs').Metric} metric
 */
export function ties(entry, winner, metric) {
  const tolerance = Math.max(winner.value / 100, METRICS[metric].tolerance ?? 0);
  return Math.abs(entry.value - winner.value) <= tolerance;
}

/**
 * @param {Outcome[]} outcomes
 * @returns {(import('../results.mjs').Cell & { transport: string, label: string })[]}
 */
export function neighbourCells(outcomes) {
  return Object.entries(NEIGHBOURS).flatMap(([transport, label]) => {
    const cell = cellOf(outcomes, 'neighbour', 'clean', transport);
    return cell ? { ...cell, transport, label } : [];
  });
}
