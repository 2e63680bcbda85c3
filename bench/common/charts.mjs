// SVG charts. Every scale starts at zero, and every bar carries its figure.

import { asText } from './format.mjs';

/**
 * @typedef {{ label: string, value?: number, text: string, ours: boolean }} Bar
 * @typedef {{ title: string, bars: Bar[] }} Panel bars on one scale
 * @typedef {{ columns: number, labels: number, bars: number }} Layout with widths in pixels
 */

const WIDTH = 840;
export const MARGIN = 20;
export const HEADING = 68;
const ROW = 20;
const BAR = 14;
const PANEL_GAP = 16;
const LINES = { left: 90, width: 640, height: 220, ticks: 4 };
export const COLOURS = { ours: '#0b63ce', second: '#8fbcf0', peer: '#b4bcc6', ink: '#1f2328' };
const MUTED = 'fill="#59636e"';
export const BOLD = 'font-weight="600"';
export const RIGHT = 'text-anchor="end"';

/** @type {(x: number, y: number, content: string, style?: string) => string} */
export const text = (x, y, content, style = '') =>
  `<text x="${x.toFixed(1)}" y="${y}"${style && ` ${style}`}>${asText(content)}</text>`;

/** @type {(x: number, y: number, width: number, height: number, fill: string) => string} */
export const box = (x, y, width, height, fill) =>
  `<rect x="${x.toFixed(1)}" y="${y}" width="${width.toFixed(1)}" height="${height}" fill="${fill}"/>`;

/**
 * @param {string} title
 * @param {string} subtitle
 * @param {number} bodyHeight
 * @param {string[]} body
 */
export function chart(title, subtitle, bodyHeight, body) {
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
 * @param {Panel} panel
 * @param {Layout} layout
 * @param {number} left
 * @param {number} top
 */
function drawPanel({ title, bars }, layout, left, top) {
  const longest = Math.max(...bars.map(({ value }) => value ?? 0)) || 1;
  const axis = left + layout.labels;
  const rows = bars.flatMap(({ label, value = 0, text: figure, ours }, index) => {
    const [y, length] = [top + ROW * (index + 1), (value / longest) * layout.bars];
    return [
      text(axis - 8, y + 11, label, ours ? `${RIGHT} ${BOLD}` : RIGHT),
      box(axis, y, length, BAR, ours ? COLOURS.ours : COLOURS.peer),
      text(axis + length + 6, y + 11, figure, ours ? BOLD : ''),
    ];
  });
  return [text(axis, top + 12, title, `font-size="13" ${BOLD}`), ...rows];
}

/**
 * @param {string} title
 * @param {string} subtitle
 * @param {Panel[]} panels
 * @param {Layout} layout
 */
export function barChart(title, subtitle, panels, layout) {
  const width = (WIDTH - 2 * MARGIN) / layout.columns;
  const height = ROW * (1 + Math.max(...panels.map(({ bars }) => bars.length))) + PANEL_GAP;
  const body = panels.flatMap((panel, index) => {
    const [column, line] = [index % layout.columns, Math.floor(index / layout.columns)];
    return drawPanel(panel, layout, MARGIN + column * width, HEADING + line * height);
  });
  return chart(title, subtitle, Math.ceil(panels.length / layout.columns) * height, body);
}

/**
 * @param {string} title
 * @param {string} subtitle
 * @param {Record<string, number[]>} series two, each of evenly spaced samples
 * @param {(value: number) => string} format
 */
export function lineChart(title, subtitle, series, format) {
  const { left, width, height, ticks } = LINES;
  const highest = Math.max(...Object.values(series).flat());
  const level = (value) => Math.round(HEADING + 8 + height * (1 - value / highest));
  const grid = Array.from({ length: ticks + 1 }, (_, tick) => (highest * tick) / ticks).flatMap(
    (value) => [
      box(left, level(value), width, 1, '#e3e7eb'),
      text(left - 8, level(value) + 4, format(value), `${RIGHT} ${MUTED}`),
    ],
  );
  const lines = Object.entries(series).flatMap(([name, values], index) => {
    const colour = [COLOURS.ours, COLOURS.ink][index];
    const step = width / (values.length - 1);
    const points = values.map((value, at) => `${(left + at * step).toFixed(1)},${level(value)}`);
    return [
      `<polyline points="${points.join(' ')}" fill="none" stroke="${colour}" stroke-width="2"/>`,
      text(left + width + 12, HEADING + ROW * (index + 1), name, `fill="${colour}" ${BOLD}`),
    ];
  });
  return chart(title, subtitle, height + 28, [...grid, ...lines]);
}
