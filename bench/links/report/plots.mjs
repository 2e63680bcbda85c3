// The results as SVG bar charts. Every bar starts at zero and carries its figure.

import { asText, percent, rate } from '../../common/format.mjs';
import { LINKS, METRICS, WORKLOADS } from '../catalogue.mjs';
import { compare, neighbourCells } from './comparison.mjs';

/** @typedef {import('../results.mjs').Outcome} Outcome */

const WIDTH = 840;
const MARGIN = 20;
const HEADING = 68;
const ROW = 20;
const BAR = 14;
const PANEL = { columns: 2, width: 400, labels: 78, bars: 200, gap: 16 };
const SHARES = { labels: 170, bars: 630, row: 34, bar: 24 };
const COLOURS = { ours: '#0b63ce', second: '#8fbcf0', peer: '#b4bcc6', ink: '#1f2328' };
const MUTED = 'fill="#59636e"';
const BOLD = 'font-weight="600"';
const RIGHT = 'text-anchor="end"';

/** @type {(x: number, y: number, content: string, style?: string) => string} */
const text = (x, y, content, style = '') =>
  `<text x="${x.toFixed(1)}" y="${y}"${style && ` ${style}`}>${asText(content)}</text>`;

/** @type {(x: number, y: number, width: number, height: number, fill: string) => string} */
const box = (x, y, width, height, fill) =>
  `<rect x="${x.toFixed(1)}" y="${y}" width="${width.toFixed(1)}" height="${height}" fill="${fill}"/>`;

/**
 * @param {string} title
 * @param {string} subtitle
 * @param {number} bodyHeight
 * @param {string[]} body
 */
function chart(title, subtitle, bodyHeight, body) {
  const height = HEADING + bodyHeight;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="${COLOURS.ink}">`,
    `<title>${asText(title)}</title>`,
    box(0, 0, WIDTH, height, '#fff'),
    text(MARGIN, 30, title, `font-size="17" ${BOLD}`),
    text(MARGIN, 50, subtitle, MUTED),
    ...body,
    '</svg>\n',
  ].join('\n');
}

/**
 * @param {{ link: string, entries: import('./comparison.mjs').Entry[] }} row
 * @param {number} left
 * @param {number} top
 */
function panel({ link, entries }, left, top) {
  const longest = Math.max(...entries.map(({ value }) => value ?? 0)) || 1;
  const axis = left + PANEL.labels;
  const bars = entries.flatMap(({ transport, label, value = 0, text: figure }, index) => {
    const [y, length] = [top + ROW * (index + 1), (value / longest) * PANEL.bars];
    const ours = transport === 'mockets';
    return [
      text(axis - 8, y + 11, label, ours ? `${RIGHT} ${BOLD}` : RIGHT),
      box(axis, y, length, BAR, ours ? COLOURS.ours : COLOURS.peer),
      text(axis + length + 6, y + 11, figure, ours ? BOLD : ''),
    ];
  });
  return [text(axis, top + 12, link, `font-size="13" ${BOLD}`), ...bars];
}

/**
 * @param {Outcome[]} outcomes
 * @param {string} workload
 */
function comparisonPlot(outcomes, workload) {
  const [metric] = WORKLOADS[workload].metrics;
  const rows = compare(outcomes, workload, metric);
  if (rows.length === 0) return undefined;
  const height = ROW * (1 + Math.max(...rows.map(({ entries }) => entries.length))) + PANEL.gap;
  const panels = rows.flatMap((row, index) => {
    const [column, line] = [index % PANEL.columns, Math.floor(index / PANEL.columns)];
    return panel(row, MARGIN + column * PANEL.width, HEADING + line * height);
  });
  const { label, better } = METRICS[metric];
  const hint = `${better === 'higher' ? 'Longer' : 'Shorter'} is better. Each link has its own scale.`;
  const lines = Math.ceil(rows.length / PANEL.columns);
  return chart(`${workload}: ${label}`, hint, lines * height, panels);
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
