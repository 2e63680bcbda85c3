// Puts the reports in a folder, and in the docs.

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fillSections } from '../common/output.mjs';

/** @typedef {Record<string, import('./parts.mjs').Report>} Reports by part */

/**
 * @param {Reports} reports
 * @param {string} folder
 */
function writePlots(reports, folder) {
  for (const [part, { plots = {} }] of Object.entries(reports)) {
    for (const [name, svg] of Object.entries(plots)) {
      writeFileSync(join(folder, `${part}-${name}.svg`), svg);
    }
  }
}

/**
 * @param {Reports} reports
 * @param {string} conditions
 * @param {string} folder
 */
export function writeResults(reports, conditions, folder) {
  const parts = Object.entries(reports).map(([part, { data, faults }]) => [
    part,
    { ...data, faults },
  ]);
  const results = { version: 1, conditions, parts: Object.fromEntries(parts) };
  writeFileSync(join(folder, 'results.json'), `${JSON.stringify(results, null, 1)}\n`);
  writePlots(reports, folder);
}

/**
 * Replaces these parts' figures, and leaves the others'.
 * @param {Reports} reports
 * @param {string} conditions
 * @param {string} docs the folder
 */
export function writeDocs(reports, conditions, docs) {
  const sections = { conditions };
  for (const [part, { text, plots = {} }] of Object.entries(reports)) {
    const images = Object.keys(plots).map((name) => `![Plot: ${name}](plots/${part}-${name}.svg)`);
    sections[part] = [text, ...images].join('\n\n');
  }
  const page = join(docs, 'performance.md');
  writeFileSync(page, fillSections(readFileSync(page, 'utf8'), sections));
  writePlots(reports, join(docs, 'plots'));
}
