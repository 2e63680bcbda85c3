/** @param {number} value */
export const threeDigits = (value) => (value >= 99.95 ? value.toFixed(0) : value.toPrecision(3));

/** @param {number} bitsPerSecond */
export function rate(bitsPerSecond) {
  if (bitsPerSecond === 0) return '0';
  if (bitsPerSecond >= 999_500) return `${threeDigits(bitsPerSecond / 1e6)} Mbit/s`;
  return `${threeDigits(bitsPerSecond / 1e3)} kbit/s`;
}

/** @param {number} milliseconds */
export function time(milliseconds) {
  if (milliseconds >= 999.5) return `${threeDigits(milliseconds / 1000)} s`;
  return `${milliseconds.toFixed(0)} ms`;
}

/**
 * @param {number} share from 0 to 1
 * @param {number} [decimals]
 */
export const percent = (share, decimals = 0) => `${(share * 100).toFixed(decimals)}%`;

export const UNITS = { rate, time, percent };

/**
 * Keeps text from being read as markup in SVG or Markdown.
 * @param {string} text
 */
export function asText(text) {
  return text.replace(/\s+/g, ' ').replace(/[&<>"|*`[\]\\]/g, (it) => `&#${it.charCodeAt(0)};`);
}

/**
 * A Markdown table, padded so that it reads well in a terminal too.
 * @param {string[][]} rows the first is the heading
 */
export function table(rows) {
  const widths = rows[0].map((_, column) => Math.max(3, ...rows.map((row) => row[column].length)));
  const rule = widths.map((width) => '-'.repeat(width));
  const line = (row) => `| ${row.map((text, column) => text.padEnd(widths[column])).join(' | ')} |`;
  return [rows[0], rule, ...rows.slice(1)].map(line).join('\n');
}

/**
 * A figure with the largest of `units` that leaves it at 1 or more.
 * @param {number} step the ratio between neighbouring units
 * @param {string[]} units
 * @returns {(value: number) => string}
 */
const scaled = (step, units) => (value) => {
  const fits = units.findLastIndex((_, power) => Math.abs(value) >= 0.9995 * step ** power);
  const power = Math.max(0, fits);
  return `${threeDigits(value / step ** power)}${units[power]}`;
};

export const bytes = scaled(1024, [' B', ' KiB', ' MiB', ' GiB']);
export const byteRate = scaled(1000, [' B/s', ' kB/s', ' MB/s']);
export const perSecond = scaled(1000, ['/s', ' k/s', ' M/s']);
export const nanoseconds = scaled(1000, [' ns', ' µs', ' ms', ' s']);

/** @param {number} milliseconds */
export const fineTime = (milliseconds) => nanoseconds(milliseconds * 1e6);

/** @param {number} value */
export const times = (value) => `${threeDigits(value)}×`;

/** @param {number} value */
export const whole = (value) => Math.round(value).toLocaleString('en-US');
