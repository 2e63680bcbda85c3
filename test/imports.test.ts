import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { expect, test } from 'vitest';

/** What each part of ts/ may import, besides itself. Biome refuses cycles between files. */
const BELOW = {
  cli: ['dspro', 'dashboard', 'transport', 'vault', 'sim', 'mocket', 'config', 'units'],
  dspro: ['dashboard', 'vault', 'mocket', 'config'],
  dashboard: ['units'],
  net: ['mocket'],
  transport: ['mocket'],
  vault: ['mocket', 'config'],
  sim: ['mocket'],
  mocket: ['config'],
  config: [],
  units: [],
};

const partOf = (file) => file.split(sep)[0].replace(/\.[jt]s$/, '');

const imports = readdirSync('ts', { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.ts'))
  .flatMap((file) => {
    const source = readFileSync(join('ts', file), 'utf8');
    const paths = source.matchAll(/\b(?:from |import |import\()'(\.[^']+)'/g);
    return Array.from(paths, ([, path]) => ({ file, target: join(dirname(file), path) }));
  });

test('imports between the parts point one way', () => {
  const crossing = imports.filter(({ file, target }) => partOf(file) !== partOf(target));
  expect(crossing.length).toBeGreaterThan(0);
  expect(
    crossing.filter(({ file, target }) => !BELOW[partOf(file)]?.includes(partOf(target))),
  ).toEqual([]);
});
