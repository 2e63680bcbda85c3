import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseXml } from '@rgrove/parse-xml';
import { expect, onTestFinished, test } from 'vitest';
import { rate, time } from '../../bench/common/format.mjs';
import { fillSections } from '../../bench/common/output.mjs';
import { headline } from '../../bench/links/report/headline.mjs';
import { refreshPage } from '../../bench/links/report/index.mjs';
import { plot } from '../../bench/links/report/plots.mjs';
import { conditions, failures, losses, workloadTables } from '../../bench/links/report/tables.mjs';
import { cellOf, merge, readResults, serialise } from '../../bench/links/results.mjs';

function run(transport, figures, workload = 'flood', link = 'radio') {
  const setting = { link, workload, transport, seed: 1, seconds: 60, machine: 'a test' };
  return { ...setting, figures: { wrong: 0, late: 0, longestStall: 50, overflow: 0, ...figures } };
}

const flood = [
  ...[90e3, 300e3, 100e3].map((goodput) => run('mockets', { goodput })),
  run('tcp-bbr', { goodput: 200e3 }),
  { ...run('quic', {}), figures: undefined, error: 'no <connection>' },
];
const sparse = [
  run('mockets', { tailDelay: 80, medianDelay: 60 }, 'sparse'),
  run('udx', { tailDelay: 1500, medianDelay: 50 }, 'sparse'),
];
const cellsOfLastRow = (tables) =>
  tables
    .split('\n\n')[0]
    .split('\n')
    .at(-1)
    .split(/ *\| */)
    .slice(1, -1);

test('figures change unit where they round up to it', () => {
  expect([999_400, 999_600, 17.84e6].map(rate)).toEqual([
    '999 kbit/s',
    '1.00 Mbit/s',
    '17.8 Mbit/s',
  ]);
  expect([999.4, 999.6].map(time)).toEqual(['999 ms', '1.00 s']);
});

test('a table gives medians, the best in bold, and failures', () => {
  const expected = ['radio', '100 kbit/s', '**200 kbit/s**', '', '', 'failed', ''];
  expect(cellsOfLastRow(workloadTables(flood, 'flood'))).toEqual(expected);
});

test('a run with a wrong message is reported and does not count', () => {
  const runs = [...flood, run('tcp-bbr', { goodput: 900e3, wrong: 2 })];
  expect(workloadTables(runs, 'flood')).toContain('200 kbit/s (1 of 2 failed)');
  expect(failures(runs)).toContain('tcp-bbr, flood on radio, seed 1: 2 messages damaged');
  expect(failures(runs)).toContain('no &#60;connection&#62;');
});

test('losses know which way is better', () => {
  expect(losses([...flood, ...sparse]).split('\n')).toEqual([
    '- flood on radio, goodput: 100 kbit/s against 200 kbit/s for TCP BBR (0.50×).',
    '- sparse on radio, median delay: 60 ms against 50 ms for udx (1.20×).',
  ]);
});

test('a difference under 1% is a tie', () => {
  const close = [run('mockets', { goodput: 199e3 }), run('udx', { goodput: 200e3 })];
  expect(losses(close)).toBe('No peer beats mockets on any figure above.');
  expect(workloadTables(close, 'flood')).toContain('**199 kbit/s**');
});

test('drops within a point of each other tie, and a loss to none has no ratio', () => {
  const beside = (overflow) =>
    losses([run('mockets', { goodput: 1, overflow }), run('udx', { goodput: 1 })]);
  expect(beside(0.009)).toContain('No peer');
  expect(beside(0.2)).toBe('- flood on radio, packets dropped: 20% against 0% for udx.');
});

test('the conditions say which links had fewer runs', () => {
  const runs = [...flood.slice(0, 3), { ...run('mockets', {}, 'flood', 'lte'), busy: 0.5 }];
  expect(conditions(runs)).toContain('the median of 3 runs (radio) or one run (lte)');
  expect(conditions(runs)).toContain('50% busy');
});

test('the headline has a table for each of its links that has every figure', () => {
  const figures = { goodput: 4e6, delay95: 170, tailDelay: 900, meanAge: 80 };
  const lte = ['flood', 'urgent', 'sparse', 'fresh'].map((it) =>
    run('mockets', figures, it, 'lte'),
  );
  const text = headline([...flood, ...lte, run('quic-bbr', { delay95: 1200 }, 'urgent', 'lte')]);
  expect(text).toMatch(/beside bulk data, p95 +\| 170 ms +\| +\| 1.20 s/);
  expect(text).not.toContain('radio');
  const readme = readFileSync(new URL('../../README.md', import.meta.url), 'utf8');
  expect(fillSections(readme, { headline: text })).toContain(text);
});

test('a later result replaces all seeds of its cells, and no others', () => {
  const merged = merge([flood, [run('mockets', { goodput: 5 })]]);
  const cell = (transport) => cellOf(merged, 'flood', 'radio', transport);
  expect(cell('mockets')).toMatchObject({ runs: 1, figures: { goodput: 5 } });
  expect(cell('tcp-bbr').figures.goodput).toBe(200e3);
});

test('bars are in proportion to their figures', () => {
  const widths = (svg) =>
    parseXml(svg)
      .root.children.filter(({ name }) => name === 'rect')
      .slice(1)
      .map(({ attributes }) => Number(attributes.width));
  expect(widths(plot(flood, 'flood'))).toEqual([100, 200, 0]);
  const [ours, theirs] = widths(
    plot([run('tcp-cubic', { share: 0.2 }, 'neighbour', 'clean')], 'neighbour'),
  );
  expect(theirs).toBe(4 * ours);
  expect(plot(flood, 'fresh')).toBeUndefined();
});

test('refreshing the docs replaces old figures and keeps the prose', () => {
  const page = readFileSync(new URL('../../docs/bad-links.md', import.meta.url), 'utf8');
  const prose = (text) => text.replace(/<!-- generated: (\w+) -->.*?<!-- end: \1 -->/gs, '');
  const refreshed = refreshPage(page, flood);
  expect(refreshed).toContain('**200 kbit/s**');
  expect(prose(refreshed)).toBe(prose(page));
  expect(refreshPage(refreshed, sparse)).toBe(refreshPage(page, sparse));
  expect(() => refreshPage('# Empty', flood)).toThrow('<!-- generated: links -->');
});

test('results are read back, and a bad file is named with its fault', () => {
  const folder = mkdtempSync(join(tmpdir(), 'mockets-bench-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const read = (text) => {
    writeFileSync(join(folder, 'results.json'), text);
    return readResults(join(folder, 'results.json'));
  };
  expect(read(`\ufeff${serialise(flood)}`)).toEqual(flood);
  expect(() => read('{"version":1}')).toThrow(/results\.json.*version/s);
  expect(() => read(serialise([run('udx', {})]))).toThrow("its workload's figures");
});
