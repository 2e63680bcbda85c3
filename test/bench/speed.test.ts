import { readFileSync } from 'node:fs';
import { parseXml } from '@rgrove/parse-xml';
import { expect, test } from 'vitest';
import { byteRate, bytes, fineTime, whole } from '../../bench/common/format.mjs';
import { fillSections } from '../../bench/common/output.mjs';
import { METRICS } from '../../bench/speed/comparison/catalogue.mjs';
import { report } from '../../bench/speed/comparison/report.mjs';
import { parseOptions } from '../../bench/speed/options.mjs';
import { PARTS } from '../../bench/speed/parts.mjs';
import { withProcesses } from '../../bench/speed/remote.mjs';
import { figure, reportOf } from '../../bench/speed/scale/scenario.mjs';

function cells(text, label) {
  const row = text.split('\n').find((line) => line.startsWith(`| ${label} `));
  return row
    .split('|')
    .slice(2, -1)
    .map((cell) => cell.trim());
}

function runs(transport, throughputs) {
  const rest = Object.fromEntries(Object.keys(METRICS).map((metric) => [metric, 1]));
  return throughputs.map((throughput, index) => ({
    transport,
    size: 64,
    round: index + 1,
    figures: { ...rest, throughput },
  }));
}

test('figures take the unit that suits them', () => {
  expect([512, 1023.9, 16_384, -2048].map(bytes)).toEqual([
    '512 B',
    '1.00 KiB',
    '16.0 KiB',
    '-2.00 KiB',
  ]);
  expect([0.09, 5000].map(fineTime)).toEqual(['90.0 µs', '5.00 s']);
  expect(byteRate(1.84e9)).toBe('1840 MB/s');
});

test('the comparison gives medians, marks the winner, and hides no failure', () => {
  const { text, plots, faults } = report([
    ...runs('mockets', [1e6, 5e6, 2e6]),
    ...runs('net', [3e6, 3e6, 3e6]),
    ...runs('udx', [9e6, 9e6]),
    { transport: 'udx', size: 64, round: 3, error: 'stalled' },
  ]);
  const sealed = cells(text, 'mockets, sealed');
  expect([sealed[0], sealed[1], sealed.at(-1)]).toEqual(['yes', '2.00 MB/s', '200%']);
  expect(cells(text, 'node:net, packed').slice(0, 2)).toEqual(['no', '**3.00 MB/s**']);
  expect(cells(text, 'udx, packed')[1]).toBe('failed');
  expect(faults).toEqual(['udx at 64 B: stalled']);
  expect(parseXml(plots.throughput).root.text).toContain(
    'mockets, sealed (encrypted)\n\n2.00 MB/s',
  );
});

test('a figure is judged against its limit, from either side', () => {
  const { text } = reportOf([
    figure('none', 0, whole, { most: 0 }),
    figure('some', 1, whole, { most: 0 }),
    figure('slow', 2999, whole, { least: 3000 }),
    figure('unknown', Number.NaN, whole, { least: 1 }),
  ]);
  expect(cells(text, 'none')).toEqual(['0', 'at most 0', 'met']);
  expect(cells(text, 'some')).toEqual(['1', 'at most 0', '**missed**']);
  expect(cells(text, 'slow')).toEqual(['2,999', 'at least 3,000', '**missed**']);
  expect(cells(text, 'unknown')).toEqual(['not measured', '', '']);
});

test('the long flood runs only when it is named, or briefly in a quick run', () => {
  const parse = (...words) => parseOptions(['node', 'bench', ...words]);
  expect(parse().parts).not.toContain('soak');
  expect(parse('soak')).toMatchObject({ parts: ['soak'], seconds: 600 });
  expect(parse('--quick')).toMatchObject({ parts: Object.keys(PARTS), seconds: 1 });
});

test.each(Object.keys(PARTS))('the docs have a place for %s', (part) => {
  const page = readFileSync(new URL('../../docs/performance.md', import.meta.url), 'utf8');
  expect(fillSections(page, { [part]: 'a new table' })).toContain('a new table');
});

test.each([
  ['setImmediate(() => { throw new Error("damaged"); })', 'damaged'],
  ['process.exit(3)', 'A process ended: 3'],
])('a run fails when its process does %s', async (code, complaint) => {
  const source = `export const go = () => new Promise(() => ${code})`;
  const module = new URL(`data:text/javascript,${encodeURIComponent(source)}`);
  await expect(withProcesses([module], (remote) => remote.go())).rejects.toThrow(complaint);
});
