// The comparison as tables and plots.

import { barChart } from '../../common/charts.mjs';
import { percent, table } from '../../common/format.mjs';
import { median } from '../../common/statistics.mjs';
import { CONTENDERS, METRICS, SIZES } from './catalogue.mjs';

/**
 * @typedef {import('./catalogue.mjs').Figures} Figures
 * @typedef {{ transport: string, size: number, round: number, figures?: Figures, error?: string }} Outcome
 * @typedef {import('./catalogue.mjs').Contender & { medians?: Figures, spread?: number }} Entry
 */

const LAYOUT = { columns: 1, labels: 205, bars: 500 };

/**
 * @param {Outcome[]} outcomes of one size
 * @returns {Entry[]}
 */
function entriesOf(outcomes) {
  return Object.entries(CONTENDERS).flatMap(([name, contender]) => {
    const own = outcomes.filter(({ transport }) => transport === name);
    if (own.length === 0) return [];
    if (own.some(({ figures }) => !figures)) return contender;
    const values = (metric) => own.map(({ figures }) => figures[metric]);
    const medians = Object.fromEntries(Object.keys(METRICS).map((it) => [it, median(values(it))]));
    const range = Math.max(...values('throughput')) - Math.min(...values('throughput'));
    return { ...contender, medians, spread: range / (medians.throughput || 1) };
  });
}

/**
 * The best of each column is in bold.
 * @param {string} size
 * @param {Entry[]} entries
 */
function tableOf(size, entries) {
  const measured = entries.filter(({ medians }) => medians);
  const rows = entries.map(({ label, encrypted, medians, spread }) => {
    const cells = Object.entries(METRICS).map(([metric, { format, best }]) => {
      if (!medians) return 'failed';
      const text = format(medians[metric]);
      const winner = best(...measured.map((entry) => entry.medians[metric]));
      return text === format(winner) ? `**${text}**` : text;
    });
    return [label, encrypted ? 'yes' : 'no', ...cells, medians ? percent(spread) : ''];
  });
  const labels = Object.values(METRICS).map(({ label }) => label);
  return table([[size, 'Encrypted', ...labels, 'Spread'], ...rows]);
}

/**
 * @param {keyof Figures} metric
 * @param {[string, Entry[]][]} bySize
 */
function plotOf(metric, bySize) {
  const { label: title, format, best } = METRICS[metric];
  const panels = bySize.map(([size, entries]) => ({
    title: size,
    bars: entries.map(({ label, encrypted, module, medians }) => ({
      label: encrypted ? `${label} (encrypted)` : label,
      value: medians?.[metric],
      text: medians ? format(medians[metric]) : 'failed',
      ours: module === 'mockets',
    })),
  }));
  const hint = `${best === Math.max ? 'Longer' : 'Shorter'} is better. Each size has its own scale.`;
  return barChart(title, hint, panels, LAYOUT);
}

/**
 * @param {Outcome[]} outcomes
 * @returns {import('../parts.mjs').Report}
 */
export function report(outcomes) {
  const bySize = Object.entries(SIZES)
    .map(([size, label]) => [label, entriesOf(outcomes.filter((it) => it.size === Number(size)))])
    .filter(([, entries]) => entries.length > 0);
  const rounds = Math.max(...outcomes.map(({ round }) => round));
  const note = `Each figure is the median of ${rounds} ${rounds === 1 ? 'run' : 'runs'}.`;
  const plotted = Object.keys(METRICS).filter((metric) => METRICS[metric].plotted);
  return {
    text: [note, ...bySize.map(([size, entries]) => tableOf(size, entries))].join('\n\n'),
    data: { outcomes },
    plots: Object.fromEntries(plotted.map((metric) => [metric, plotOf(metric, bySize)])),
    faults: outcomes
      .filter(({ figures }) => !figures)
      .map(({ transport, size, error }) => `${transport} at ${SIZES[size]}: ${error}`),
  };
}
