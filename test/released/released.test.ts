// The released commit against the checkout. It is one file so that the release is built once.

import { describe, expect, test } from 'vitest';
import { ROOT } from '../../scripts/common.mjs';
import { buildRelease } from '../../scripts/released.mjs';
import { openBuild } from './builds.js';
import { testCommands } from './commands.js';
import { testAdaptors, testStore } from './dspro.js';
import { testVault } from './vault.js';
import { testStreams, testWire } from './wire.js';

const folder = await buildRelease();

describe.skipIf(!folder)('the released commit', () => {
  const release = folder && openBuild(folder);
  const checkout = openBuild(ROOT);

  test('runs on its own code and addon', () => {
    const addons = process.report
      .getReport()
      .sharedObjects.filter((it) => /mockets\.node$/.test(it));
    expect(addons).toHaveLength(2);
    expect(release.Mocket).not.toBe(checkout.Mocket);
  });

  // `near` dials or sends, and `far` listens or receives.
  describe.each([
    ['as the client', { near: release, far: checkout }],
    ['as the server', { near: checkout, far: release }],
  ])('%s', (_, ends) => {
    describe('the sealed wire', () => testWire(ends));
    describe('streams', () => testStreams(ends));
    describe('the Vault', () => testVault(ends));
    describe('the commands', () => testCommands(ends));
    describe('DSPro', () => testAdaptors(ends));
  });

  describe("DSPro's store", () => testStore(release, checkout));
});
