// The README's figures: one modelled link and one recorded one.

import { table } from '../../common/format.mjs';
import { TRANSPORTS } from '../catalogue.mjs';
import { compare } from './comparison.mjs';

const COLUMNS = ['mockets', 'tcp-bbr', 'quic-bbr', 'udx'];

/** A recording's own stalls set its 99th percentile, whatever the transport. */
const HEADLINES = [
  {
    link: 'radio',
    caption: 'On an emulated radio link of 256 kbit/s that loses 10% of packets each way:',
    tail: { metric: 'tailDelay', label: 'p99' },
  },
  {
    link: 'lte',
    caption: 'On a recording of a real LTE link, whose rate swings tenfold around 5 Mbit/s:',
    tail: { metric: 'delay95', label: 'p95' },
  },
];

/**
 * @param {import('../results.mjs').Outcome[]} outcomes
 * @returns {string} a table for each of the links on which mockets has every figure
 */
export function headline(outcomes) {
  const tables = HEADLINES.flatMap(({ link, caption, tail }) => {
    const rows = [
      ['Bulk goodput', 'flood', 'goodput'],
      [`An urgent message beside bulk data, ${tail.label}`, 'urgent', tail.metric],
      [`An urgent message on an idle link, ${tail.label}`, 'sparse', tail.metric],
      ['Mean age of 50 positions updated at 10 Hz', 'fresh', 'meanAge'],
    ].map(([label, workload, metric]) => {
      const row = compare(outcomes, workload, metric).find((it) => it.link === link);
      const textOf = (name) => row?.entries.find((it) => it.transport === name)?.text ?? '';
      return [label, ...COLUMNS.map(textOf)];
    });
    if (rows.some(([, ours]) => ours === '')) return [];
    const heading = ['Figure', ...COLUMNS.map((name) => TRANSPORTS[name].label)];
    return `${caption}\n\n${table([heading, ...rows])}`;
  });
  return tables.join('\n\n');
}
