// Packing refuses a Linux addon that is not what its name says.

import { cpSync, existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { checkLinkage } from '../../scripts/linkage.mjs';
import { temporaryFiles } from '../config/files.js';
import { startNode } from '../mocket/helpers.js';
import { hasGlibc, libraryNeeding, MUSL } from './binaries.js';

const { arch } = process;
const GLIBC = 'libc.so.6';

describe.runIf(hasGlibc)('a Linux addon', () => {
  test('that matches its label passes, and says which glibc it needs', async () => {
    const gnu = libraryNeeding([GLIBC, 'libgcc_s.so.1'], 'GLIBC_2.17');
    expect(await checkLinkage(gnu, { arch, abi: 'gnu' })).toBe('2.17');
    expect(await checkLinkage(libraryNeeding([MUSL]), { arch, abi: 'musl' })).toBeUndefined();
  });

  test.each([
    ['musl', [GLIBC], `needs ${GLIBC}`],
    ['gnu', [MUSL], `needs ${MUSL}`],
    ['gnu', [GLIBC, 'libkrb5.so.3'], 'needs libkrb5.so.3'],
    ['musl', [], 'links no C library'],
  ])('labelled %s that links %j is refused', async (abi, sonames, fault) => {
    const checking = checkLinkage(libraryNeeding(sonames), { arch, abi });
    await expect(checking).rejects.toThrow(`is labelled ${arch}-${abi}, but ${fault}.`);
  });

  test('for another processor is refused', async () => {
    const label = { arch: arch === 'x64' ? 'arm64' : 'x64', abi: 'gnu' };
    await expect(checkLinkage(libraryNeeding([GLIBC]), label)).rejects.toThrow('but is for ');
  });

  test.runIf(arch === 'x64').each([
    [[MUSL], undefined, `is labelled x64-gnu, but needs ${MUSL}`],
    [[GLIBC], 'GLIBC_2.34', 'needs glibc 2.34 or later'],
    [[GLIBC], 'GLIBC_2.3', 'The addon for x86_64-unknown-linux-musl is missing'],
  ])('that links %j %s, and no other, makes no release', async (sonames, version, fault) => {
    const at = temporaryFiles({});
    cpSync(libraryNeeding(sonames, version), at('mockets.linux-x64-gnu.node'));
    const packing = startNode(['scripts/pack.mjs', '--addons', at('.'), '--out', at('out')]);
    expect(await packing.ended).toMatchObject({ code: 1, stderr: expect.stringContaining(fault) });
    expect(existsSync(at('out'))).toBe(false);
  });
});
