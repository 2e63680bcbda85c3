// The results as SVG bar charts.

import {
  BOLD,
  barChart,
  box,
  COLOURS,
  chart,
  HEADING,
  MARGIN,
  RIGHT,
  text,
} from '../../common/charts.mjs';
import { percent, rate } from '../../common/format.mjs';
import { LINKS, METRICS, WORKLOADS } from '../catalogue.mjs';
import { compare, neighbourCells } from './comparison.mjs';

/** @typedef {import('../results.mjs').Outcome} Outcome */

const PANELS = { columns: 2, labels: 78, bars: 200 };
const SHARES = { labels: 170, bars: 630, row: 34, bar: 24 };

/**
 * @param {Outcome[]} outcomes
 * @param {string} workload
 */
function comparisonPlot(outcomes, workload) {
  const [metric] = WORKLOADS[workload].metrics;
  const rows = compare(outcomes, workload, metric);
  if (rows.length === 0) return undefined;
  const panels = rows.map(({ link, entries }) => ({
    title: link,
    bars: entries.map((entry) => ({ ...entry, ours: entry.transport === 'mockets' })),
  }));
  const { label, better } = METRICS[metric];
  const hint = `${better === 'higher' ? 'Longer' : 'Shorter'} is better. Each link has its own scale.`;
  return barChart(`${workload}: ${label}`, hint, panels, PANELS);
}

/** @param {Outcome[]} outcomes */
function neighbourPlot(outcomes) {
  const cells = neighbourCells(outcomes).filter(({ figures }) => figures?.share !== undefined);
  if (cells.length === 0) return undefined;
  const left = MARGIN + SHARES.labels;
  const bars = cells.flatMap(({ transport, label, figures: { share } }, index) => {
    const [y, split] = [HEADING + index * SHARES.row, share * SHARES.bars];
    const theirs = transport === 'mockets' ? COLOURS.second : COLOURS.peer;
    // A sliver has no room for its figure; the other flow's gives it away.
    const [showOurs, showTheirs] = [share > 0.15, share < 0.92];
    return [
      text(left - 8, y + 16, `beside ${label}`, RIGHT),
      box(left, y, split, SHARES.bar, COLOURS.ours),
      box(left + split, y, SHARES.bars - split, SHARES.bar, theirs),
      showOurs ? text(left + 8, y + 16, `mockets ${percent(share)}`, `fill="#fff" ${BOLD}`) : [],
      showTheirs ? text(left + SHARES.bars - 8, y + 16, percent(1 - share), RIGHT) : [],
    ].flat();
  });
  const height = cells.length * SHARES.row;
  const half = box(left + SHARES.bars / 2, HEADING - 5, 1, height, COLOURS.ink);
  const hint = `Two floods on a clean link of ${rate(LINKS.clean.bitsPerSecond)}. The line marks an even split.`;
  return chart('neighbour: share of the goodput', hint, height + 10, [...bars, half]);
}

/**
 * @param {Outcome[]} outcomes
 * @param {string} workload
 * @returns {string | undefined} nothing if the workload was not measured
 */
export function plot(outcomes, workload) {
  return workload === 'neighbour' ? neighbourPlot(outcomes) : comparisonPlot(outcomes, workload);
}
