// The prebuilt path, on a machine that has no Rust.

import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { systemLibc, systemPlatform } from '../../dist/mocket/loader/platform.js';
import { npm, run } from '../../scripts/common.mjs';
import { readJson, SQLITE, useFolder, useProject } from './project.js';
import { expectDemo, expectEveryEntry, expectExchange, manifest, testWorking } from './working.js';

const PLATFORMS = [
  ...['darwin-arm64', 'darwin-x64', 'linux-arm64-gnu', 'linux-arm64-musl'],
  ...['linux-x64-gnu', 'linux-x64-musl', 'win32-x64-msvc'],
];
const ADDON = `@mockets/addon-${systemPlatform()}`;
const RUST = ['cargo', 'cargo.exe', 'rustc', 'rustc.exe'];
const keepsOnPath = (folder) => !RUST.some((tool) => existsSync(join(folder, tool)));

const out = useFolder();
const main = join(out, `mockets-${manifest.version}.tgz`);
const addon = join(out, `mockets-addon-${systemPlatform()}-${manifest.version}.tgz`);

beforeAll(async () => {
  const packed = await run(process.execPath, ['scripts/pack.mjs', '--out', out], { quiet: true });
  expect(packed).toBe(`${main}\n${addon}\n`);
});

const lint = (...args) => npm(['exec', '--no', '--', ...args], { quiet: true });

test('publint passes', async () => {
  for (const file of [main, addon]) {
    await expect(lint('publint', '--strict', file)).resolves.not.toMatch(/Errors|Warnings/);
  }
});

test('attw passes', async () => {
  // Its other profiles are for versions of Node that cannot require a module.
  const report = await lint(
    'attw',
    '--profile',
    'esm-only',
    '--format',
    'ascii',
    '--no-color',
    main,
  );
  // It also succeeds for a package with no types at all.
  expect(report).toContain('node16 (from ESM): 🟢');
});

describe('installed from both tarballs', () => {
  const project = useProject({ keepsOnPath });
  const manifestOf = (name) => readJson(project.path('node_modules', name, 'package.json'));
  beforeAll(async () => {
    await expect(project.run('cargo', '--version')).rejects.toMatchObject({ code: 'ENOENT' });
    await project.install(main, addon);
  });

  testWorking(project);

  test('neither package has a script, and only one has an addon', () => {
    for (const name of ['mockets', ADDON]) expect(manifestOf(name).scripts).toBeUndefined();
    expect(project.filesOf('mockets')).not.toContain('native/mockets.node');
    const binary = `mockets.${systemPlatform()}.node`;
    expect(project.filesOf(ADDON)).toEqual(['LICENSE', 'README.md', binary, 'package.json']);
  });

  test("the addon's licence has those of the libraries in it", () => {
    const licence = readFileSync(project.path('node_modules', ADDON, 'LICENSE'), 'utf8');
    expect(licence).toMatch(
      /^MIT License.*==== aws-lc-sys .*Amazon.*==== libmimalloc-sys .*Microsoft/s,
    );
    expect(licence).not.toMatch(/==== (mockets|proptest|napi-derive)/);
  });

  test("every platform's package is an optional dependency, for its own system alone", () => {
    const addons = PLATFORMS.map((platform) => [`@mockets/addon-${platform}`, manifest.version]);
    expect(manifestOf('mockets').optionalDependencies).toEqual({
      ...Object.fromEntries(addons),
      ...manifest.optionalDependencies,
    });
    const { os, cpu, libc } = manifestOf(ADDON);
    expect([os, cpu, libc?.[0]]).toEqual([[process.platform], [process.arch], systemLibc()]);
  });
});

describe('without optional packages', () => {
  const project = useProject({ keepsOnPath });

  test('each error says what to install, and that mends it', async () => {
    const install = (spec) => project.install('--omit=optional', spec);
    await install(main);
    await expect(project.node('entries.cjs', 'import', 'mockets')).rejects.toThrow(
      new RegExp(`for ${systemPlatform()} .*${ADDON} is not installed.*npm install ${ADDON}@`),
    );

    await install(addon);
    await expectDemo(project);
    await expectEveryEntry(project);
    await expect(project.node('exchange.mjs')).rejects.toThrow(
      `npm install better-sqlite3@${SQLITE.split('.')[0]}`,
    );

    await install(`better-sqlite3@${SQLITE}`);
    await expectExchange(project);
    await expect(project.node('nats.mjs')).rejects.toThrow('npm install @nats-io/transport-node');
  });
});
