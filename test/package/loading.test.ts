// What importing the package says when its addon is absent or wrong.

import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, test } from 'vitest';
import { systemPlatform } from '../../dist/mocket/loader/platform.js';
import { temporaryFiles } from '../config/files.js';
import { startNode } from '../mocket/helpers.js';
import { hasGlibc, libraryNeeding, MUSL } from './binaries.js';

const { dependencies, exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const [HERE, ELSEWHERE] = [systemPlatform(), 'aix-ppc64'];
const [VERSION, ADDON] = ['1.2.3', 'native/mockets.node'];
const PACKAGE = `@mockets/addon-${HERE}`;
const INSTALL = `Run "npm install ${PACKAGE}@${VERSION}"`;
const PROBE = `import('mockets').then(
  ({ Mocket }) => console.log(JSON.stringify({ loaded: Mocket.name })),
  ({ code, message, cause }) => console.log(JSON.stringify({ code, message, cause: cause?.code })))`;

/** An install without an addon, whose manifest lists prebuilt ones for `platforms`. */
function install(platforms = [ELSEWHERE, HERE]) {
  const inRoot = temporaryFiles({ 'probe.mjs': PROBE });
  const at = (...names) => join(inRoot('node_modules'), ...names);
  const describePackage = (name, manifest) =>
    writeFileSync(
      at(name, 'package.json'),
      JSON.stringify({ name, version: VERSION, ...manifest }),
    );

  for (const part of ['dist/mocket', 'dist/config']) {
    cpSync(part, at('mockets', part), { recursive: true });
  }
  const addons = platforms.map((platform) => [`@mockets/addon-${platform}`, VERSION]);
  const optionalDependencies = Object.fromEntries(addons);
  describePackage('mockets', { type: 'module', exports, optionalDependencies });
  mkdirSync(at('mockets/node_modules'));
  for (const name of Object.keys(dependencies).filter((name) => !name.startsWith('@'))) {
    symlinkSync(resolve('node_modules', name), at('mockets/node_modules', name), 'junction');
  }

  return {
    withPackage(platform, file, version = VERSION) {
      cpSync(file, at(`@mockets/addon-${platform}/addon.node`));
      describePackage(`@mockets/addon-${platform}`, { version, main: 'addon.node' });
      return this;
    },
    withBuilt(file) {
      cpSync(file, at('mockets', ADDON));
      return this;
    },
    async load(...flags) {
      return JSON.parse((await startNode([...flags, inRoot('probe.mjs')]).ended).stdout);
    },
  };
}

function expectFailure(result, ...parts) {
  expect(result.code).toBe('ERR_MOCKET_ADDON');
  for (const part of [`addon for ${HERE} did not load`, ...parts]) {
    expect(result.message).toContain(part);
  }
}

test("the addon comes from the platform's package, or from a build", async () => {
  const installs = [install().withPackage(HERE, ADDON), install([]).withBuilt(ADDON)];
  for (const each of installs) expect(await each.load()).toEqual({ loaded: 'Mocket' });
});

test('a missing package is named, and so is one for another system', async () => {
  const missing = `${PACKAGE} is not installed`;
  expectFailure(await install().load(), missing, 'optional dependencies', INSTALL);
  const copied = await install().withPackage(ELSEWHERE, ADDON).load();
  expectFailure(copied, missing, `though @mockets/addon-${ELSEWHERE} is`, INSTALL);
});

test('a platform without a package is sent to the source', async () => {
  expectFailure(await install([ELSEWHERE]).load(), `prebuilt only for ${ELSEWHERE}`, 'git URL');
});

test('a clone that has not been built says so', async () => {
  expectFailure(await install([]).load(), 'mockets.node has not been built', 'npm run build');
});

test("another version's addon is refused", async () => {
  const result = await install().withPackage(HERE, ADDON, '1.2.2').load();
  expectFailure(result, `${PACKAGE} is version 1.2.2, but mockets is ${VERSION}`, INSTALL);
});

test('a Node that forbids addons is not taken for a bad install', async () => {
  const result = await install().withPackage(HERE, ADDON).load('--no-addons');
  expectFailure(result, 'Start Node without --no-addons');
});

describe.runIf(hasGlibc)("an unloadable binary gives the linker's own words", () => {
  test.each([
    ['is no library', () => 'LICENSE', ['invalid ELF header', INSTALL]],
    [
      'lacks a library',
      () => libraryNeeding(['libabsent.so.1']),
      ['libabsent.so.1: cannot open shared object file', INSTALL],
    ],
    [
      'is for musl',
      () => libraryNeeding([MUSL]),
      ['built for musl, but this system has glibc', `${MUSL}: cannot open`, INSTALL],
    ],
    [
      'is for a later glibc',
      () => libraryNeeding(['libc.so.6'], 'GLIBC_99.0'),
      ['needs a newer glibc', "GLIBC_99.0' not found", 'git URL'],
    ],
  ])('when it %s', async (_, make, parts) => {
    const result = await install().withPackage(HERE, make()).load();
    expectFailure(result, ...parts);
    expect(result.cause).toBe('ERR_DLOPEN_FAILED');
  });

  test('when it was built from source on another system', async () => {
    const result = await install([])
      .withBuilt(libraryNeeding([MUSL]))
      .load();
    expectFailure(result, 'built for musl', 'npm run build');
  });
});
