// The results as Markdown.

import { asText, percent, rate, table } from '../../common/format.mjs';
import { median } from '../../common/statistics.mjs';
import { LINKS, METRICS, TRANSPORTS, WORKLOADS } from '../catalogue.mjs';
import { cellOf, faultOf } from '../results.mjs';
import { best, compare, failureNote, neighbourCells, ties } from './comparison.mjs';

/** @typedef {import('../results.mjs').Outcome} Outcome */

/** @param {number} bitsPerSecond */
const roundRate = (bitsPerSecond) => rate(bitsPerSecond).replace(/(\.0+|(?<=\.\d)0) /, ' ');

/** @param {import('../catalogue.mjs').Shape} shape */
function describeRate({ bitsPerSecond, recording, back, policer, turnaround }) {
  return [
    recording ? `Recorded, about ${roundRate(bitsPerSecond)}` : roundRate(bitsPerSecond),
    back && `and ${roundRate(back)} back`,
    policer && `policed to ${roundRate(policer[0])} with a bucket of ${policer[1] / 1000} kB`,
    turnaround && `half duplex with a turnaround of ${turnaround} ms`,
  ];
}

/** @param {import('../catalogue.mjs').Shape} shape */
function describeDelay({ delays, delay, jitter, batch }) {
  return [
    delays ? 'Recorded' : `${delay}${jitter ? ` ± ${jitter}` : ''} ms`,
    batch && `in batches every ${batch} ms`,
  ];
}

/** @param {import('../catalogue.mjs').Shape} shape */
const describeLoss = ({ loss = 0, burst }) => [`${loss * 100}%`, burst && `in runs of ${burst}`];

export function linksTable() {
  const rows = Object.entries(LINKS).map(([link, shape]) => [
    link,
    ...[describeRate, describeDelay, describeLoss].map((describe) =>
      describe(shape).filter(Boolean).join(', '),
    ),
    `${shape.queue} ms`,
  ]);
  return table([['Link', 'Rate', 'One-way delay', 'Loss, each way', 'Queue'], ...rows]);
}

/**
 * One table for each of a workload's metrics, with the best of each row in bold.
 * @param {Outcome[]} outcomes
 * @param {string} workload
 * @returns {string} empty if the workload was not measured
 */
export function workloadTables(outcomes, workload) {
  if (workload === 'neighbour') return neighbourTable(outcomes);
  const tables = WORKLOADS[workload].metrics.flatMap((metric) => {
    const rows = compare(outcomes, workload, metric).map(({ link, entries }) => {
      const winner = best(entries, metric);
      const cells = Object.keys(TRANSPORTS).map((transport) => {
        const entry = entries.find((it) => it.transport === transport);
        if (!entry) return '';
        return winner && ties(entry, winner, metric) ? `**${entry.text}**` : entry.text;
      });
      return [link, ...cells];
    });
    const heading = [METRICS[metric].label, ...Object.values(TRANSPORTS).map((it) => it.label)];
    return rows.length > 0 ? table([heading, ...rows]) : [];
  });
  return tables.join('\n\n');
}

/** @param {Outcome[]} outcomes */
function neighbourTable(outcomes) {
  const rows = neighbourCells(outcomes).map((cell) => {
    if (!cell.figures) return [cell.label, 'failed', '', '', ''];
    const { settledGoodput, neighbourGoodput, share, overflow } = cell.figures;
    const alone = cell.transport === 'none';
    return [
      cell.label + failureNote(cell),
      rate(settledGoodput),
      alone ? '' : rate(neighbourGoodput),
      alone ? '' : `${percent(share)} : ${percent(1 - share)}`,
      percent(overflow, 1),
    ];
  });
  const heading = ['Beside', 'mockets', 'The neighbour', 'Shares', 'Packets that overflow'];
  return rows.length > 0 ? table([heading, ...rows]) : '';
}

/**
 * Every figure on which a peer beats mockets.
 * @param {Outcome[]} outcomes
 */
export function losses(outcomes) {
  const lines = Object.entries(WORKLOADS).flatMap(([workload, { metrics }]) =>
    metrics.flatMap((metric) =>
      compare(outcomes, workload, metric).flatMap(({ link, entries }) => {
        const ours = entries.find(({ transport }) => transport === 'mockets');
        const winner = best(entries, metric);
        if (!ours || !winner || ties(ours, winner, metric)) return [];
        const ratio =
          ours.value && winner.value ? ` (${(ours.value / winner.value).toFixed(2)}×)` : '';
        const subject = `${workload} on ${link}, ${METRICS[metric].label}`;
        return `- ${subject}: ${ours.text} against ${winner.text} for ${winner.label}${ratio}.`;
      }),
    ),
  );
  return lines.join('\n') || 'No peer beats mockets on any figure above.';
}

/**
 * How the figures were taken.
 * @param {Outcome[]} outcomes
 */
export function conditions(outcomes) {
  const distinct = (of) => [...new Set(outcomes.map(of))].join(' or ');
  const late = outcomes.flatMap(({ figures }) => figures?.late ?? []);
  const busy = outcomes.flatMap((it) => it.busy ?? []);
  const runsOf = (it) => cellOf(outcomes, it.workload, it.link, it.transport).runs;
  const counts = [...new Set(outcomes.map(runsOf))].sort((a, b) => b - a);
  const basis = counts.map((count) => {
    const links = new Set(outcomes.filter((it) => runsOf(it) === count).map((it) => it.link));
    const where = counts.length > 1 ? ` (${[...links].join(', ')})` : '';
    return `${count === 1 ? 'one run' : `the median of ${count} runs`}${where}`;
  });
  return [
    `Each figure is ${basis.join(' or ')}. A run lasts ${distinct((it) => it.seconds)} s, ` +
      `on ${asText(distinct((it) => it.machine))}.`,
    busy.length > 0 &&
      `The processors were ${percent(median(busy))} busy in the median run, and ${percent(Math.max(...busy))} in the worst.`,
    late.length > 0 &&
      `The emulator was over 1 ms late with ${percent(median(late), 1)} of packets in the ` +
        `median run, and ${percent(Math.max(...late), 1)} in the worst.`,
  ]
    .filter(Boolean)
    .join('\n');
}

/**
 * Why each run that does not count failed.
 * @param {Outcome[]} outcomes
 */
export function failures(outcomes) {
  const lines = outcomes.filter(faultOf).map((run) => {
    const { transport, workload, link, seed } = run;
    return `- ${transport}, ${workload} on ${link}, seed ${seed}: ${asText(faultOf(run))}`;
  });
  return lines.length > 0
    ? `These runs failed, and are left out of the medians:\n\n${lines.join('\n')}`
    : 'Every run finished, with no message damaged or out of order.';
}
