import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { BAD_LINKS } from '../../bench/links/catalogue.mjs';
import { intoWaves, plan } from '../../bench/links/plan.mjs';
import { findRecordings, withPaths } from '../../bench/links/recordings.mjs';

const EVERYTHING = { links: BAD_LINKS, seeds: 3, seconds: 1 };
const distinct = (runs, key) => [...new Set(runs.map((run) => run[key]))];

test('fast floods take more of a wave than slow ones', () => {
  const selection = { ...EVERYTHING, workloads: ['flood'], transports: ['mockets'] };
  const sizes = (link, jobs) =>
    intoWaves(plan({ ...selection, links: [link] }), jobs).map((wave) => wave.length);
  expect(sizes('radio', 30)).toEqual([3]);
  expect(sizes('cellular', 30)).toEqual([2, 1]);
  expect(sizes('cellular', 1)).toEqual([1, 1, 1]);
});

test('every run is made once, in the same wave as those that it is compared with', () => {
  const runs = plan(EVERYTHING);
  const waves = intoWaves(runs, 90);
  expect(new Set(waves.flat())).toEqual(new Set(runs));
  expect(waves.flat()).toHaveLength(runs.length);
  const rows = (some) => new Set(some.map((it) => [it.link, it.workload, it.seed].join())).size;
  expect(waves.reduce((sum, wave) => sum + rows(wave), 0)).toBe(rows(runs));
});

test("what is named takes the place of a link's usual workloads and transports", () => {
  const usual = plan({ ...EVERYTHING, links: ['vhf'] }).filter(({ link }) => link === 'vhf');
  expect(distinct(usual, 'workload')).toEqual(['flood', 'urgent']);
  expect(distinct(usual, 'transport')).toEqual(['mockets', 'tcp-bbr', 'quic-bbr']);
  const named = { links: ['vhf'], workloads: ['video'], transports: ['udx'], seeds: 1, seconds: 1 };
  expect(plan(named)).toEqual([
    { link: 'vhf', workload: 'video', transport: 'udx', seed: 1, seconds: 1 },
  ]);
});

test('a brief plan repeats only the radio link', () => {
  const repeats = plan({ ...EVERYTHING, brief: true }).filter(({ seed }) => seed > 1);
  expect(distinct(repeats, 'link')).toEqual(['radio']);
});

test('a link is skipped, with a note, unless all of its recordings are there', () => {
  const folder = mkdtempSync(join(tmpdir(), 'mockets-bench-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const file of ['lte.trace', 'starlink.trace']) writeFileSync(join(folder, file), '1\n');
  const links = ['radio', 'lte', 'starlink'];
  expect(findRecordings(links, folder)).toEqual({
    usable: ['radio', 'lte'],
    notes: [`Skipping starlink: it needs starlink.delays in ${folder}.`],
  });
  expect(withPaths('lte', folder).recording).toBe(join(folder, 'lte.trace'));
  expect(findRecordings(links).usable).toEqual(['radio']);
  expect(() => findRecordings(links, join(folder, 'lte.trace'))).toThrow('must name a folder');
});
