// What must work however the package was installed.

import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../../scripts/common.mjs';
import { readJson } from './project.js';

export const manifest = readJson(ROOT, 'package.json');
const PAGE = 'dist/dashboard/page/';

export async function expectDemo(project) {
  const figures = await project.npx('mockets', 'demo', '--seconds', '0.5', '--json');
  expect(JSON.parse(figures)).toMatchObject({ size: 100_000 });
}

export async function expectEveryEntry(project) {
  const paths = Object.keys(manifest.exports).filter((path) => path !== './package.json');
  const entries = paths.map((path) => `mockets${path.slice(1)}`);
  const expected = [];
  for (const entry of entries) expected.push(Object.keys(await import(entry)).sort());
  for (const way of ['import', 'require']) {
    expect(JSON.parse(await project.node('entries.cjs', way, ...entries))).toEqual(expected);
  }
}

export async function expectExchange(project) {
  expect(await project.node('exchange.mjs')).toBe('Bridge is out: Use the ford.\n');
}

export function testWorking(project) {
  test('`mockets demo` runs', () => expectDemo(project));
  test('every entry point can be imported and required', () => expectEveryEntry(project));
  test('two DSPro nodes exchange a message', () => expectExchange(project));

  test('`dspro` runs', async () => {
    expect(await project.npx('dspro', '--version')).toBe(`${manifest.version}\n`);
  });

  test('a strict TypeScript program compiles, as a module and as CommonJS', async () => {
    const { version } = readJson(ROOT, 'node_modules/@types/node/package.json');
    await project.install(`@types/node@${version}`);
    const { bin } = readJson(ROOT, 'node_modules/typescript/package.json');
    expect(await project.node(join(ROOT, 'node_modules/typescript', bin.tsc))).toBe('');
  });

  test('the package holds the product and nothing else', () => {
    const files = project.filesOf('mockets').filter((file) => file !== 'native/mockets.node');
    const isCompiled = (file) => /^dist\/.+\.(js|d\.ts)$/.test(file) && !/\.test\./.test(file);
    const rest = files.filter((file) => !isCompiled(file) && !file.startsWith(PAGE));
    expect(rest).toEqual(['LICENSE', 'README.md', 'package.json']);
    expect(files).toEqual(expect.arrayContaining([`${PAGE}index.html`, `${PAGE}leaflet.js`]));
  });
}
