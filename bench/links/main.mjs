// mockets beside TCP, udx and QUIC on emulated links. docs/bad-links.md gives the method.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { makeResultsFolder } from '../common/output.mjs';
import { describeMachine, installPeers, ROOT } from '../common/prerequisites.mjs';
import { measureWave } from './measure.mjs';
import { parseOptions } from './options.mjs';
import { intoWaves, plan } from './plan.mjs';
import { buildBridge, checkMachine } from './prerequisites.mjs';
import { summary, writeDocs, writePlots } from './report/index.mjs';
import { merge, readResults, serialise } from './results.mjs';

/**
 * @typedef {import('./options.mjs').Options} Options
 * @typedef {import('./results.mjs').Outcome} Outcome
 */

/**
 * @param {Outcome[]} outcomes
 * @param {string} folder
 */
function save(outcomes, folder) {
  writePlots(outcomes, folder);
  writeFileSync(join(folder, 'results.json'), serialise(outcomes));
}

/**
 * Saves after every wave, so that an interruption loses only one.
 * @param {Options} options
 */
async function measure(options) {
  checkMachine();
  installPeers();
  const [bridgePath, machine] = [buildBridge(), describeMachine()];
  const folder = makeResultsFolder(import.meta.dirname, options.out);
  const waves = intoWaves(plan(options), options.jobs);
  const outcomes = [];
  for (const [index, wave] of waves.entries()) {
    console.error(`Wave ${index + 1} of ${waves.length}: ${wave.length} × ${options.seconds} s`);
    for (const run of await measureWave(wave, bridgePath)) outcomes.push({ ...run, machine });
    save(outcomes, folder);
  }
  return outcomes;
}

/** @param {Options} options */
function load({ files, out }) {
  const outcomes = merge(files.map(readResults));
  if (out) save(outcomes, out);
  return outcomes;
}

try {
  const options = parseOptions(process.argv);
  const outcomes = options.files.length > 0 ? load(options) : await measure(options);
  console.log(summary(outcomes));
  if (options.docs) writeDocs(outcomes, join(ROOT, 'docs'));
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
