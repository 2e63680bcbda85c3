// mockets beside TCP, udx and QUIC on emulated links. docs/bad-links.md gives the method.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { percent } from '../common/format.mjs';
import { makeResultsFolder } from '../common/output.mjs';
import { describeMachine, installPeers, ROOT } from '../common/prerequisites.mjs';
import { measureWave } from './measure.mjs';
import { parseOptions } from './options.mjs';
import { intoWaves, plan } from './plan.mjs';
import { buildPrograms, checkMachine } from './prerequisites.mjs';
import { findRecordings } from './recordings.mjs';
import { summary, writeDocs, writePlots } from './report/index.mjs';
import { merge, readResults, serialise } from './results.mjs';

/**
 * @typedef {import('./options.mjs').Options} Options
 * @typedef {import('./results.mjs').Outcome} Outcome
 */

/** Beyond this, the ends wait for a processor often enough to show in their delays. */
const MAX_BUSY = 0.75;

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
  const { recordings } = options;
  const { usable, notes } = findRecordings(options.links, recordings);
  for (const note of notes) console.error(note);
  const runs = plan({ ...options, links: usable });
  if (runs.length === 0) throw new Error('There is nothing to measure.');
  checkMachine();
  installPeers();
  const [tools, machine] = [{ programs: buildPrograms(runs), recordings }, describeMachine()];
  const folder = makeResultsFolder(import.meta.dirname, options.out);
  const waves = intoWaves(runs, options.jobs);
  const outcomes = [];
  for (const [index, wave] of waves.entries()) {
    console.error(`Wave ${index + 1} of ${waves.length}: ${wave.length} × ${options.seconds} s`);
    for (const run of await measureWave(wave, tools)) outcomes.push({ ...run, machine });
    const { busy } = outcomes.at(-1);
    if (busy > MAX_BUSY) console.error(`The processors were ${percent(busy)} busy: lower --jobs.`);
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
  if (options.docs) writeDocs(outcomes, ROOT);
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
