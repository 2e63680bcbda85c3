// Puts the tables and plots where they are read: the terminal, a folder, and the docs.

import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fillSections } from '../../common/output.mjs';
import { WORKLOADS } from '../catalogue.mjs';
import { headline } from './headline.mjs';
import { plot } from './plots.mjs';
import { conditions, failures, linksTable, losses, workloadTables } from './tables.mjs';

/** @typedef {import('../results.mjs').Outcome} Outcome */

export const ALL_WORKLOADS = [...Object.keys(WORKLOADS), 'neighbour'];

/** @param {Outcome[]} outcomes */
export function summary(outcomes) {
  const sections = ALL_WORKLOADS.flatMap((workload) => {
    const tables = workloadTables(outcomes, workload);
    return tables ? `## ${workload}\n\n${tables}` : [];
  });
  const headlines = headline(outcomes);
  if (headlines) sections.push(`## Headline\n\n${headlines}`);
  sections.push(`## Where mockets loses\n\n${losses(outcomes)}`);
  return [...sections, conditions(outcomes), failures(outcomes)].join('\n\n');
}

/**
 * Leaves the folder with the plots of these outcomes, and none from earlier ones.
 * @param {Outcome[]} outcomes
 * @param {string} folder
 */
export function writePlots(outcomes, folder) {
  mkdirSync(folder, { recursive: true });
  for (const workload of ALL_WORKLOADS) {
    const [svg, path] = [plot(outcomes, workload), join(folder, `${workload}.svg`)];
    if (svg) writeFileSync(path, svg);
    else rmSync(path, { force: true });
  }
}

/**
 * @param {string} page
 * @param {Outcome[]} outcomes
 */
export function refreshPage(page, outcomes) {
  const sections = { links: linksTable() };
  sections.conditions = outcomes.length > 0 ? conditions(outcomes) : 'Not measured.';
  sections.losses = outcomes.length > 0 ? losses(outcomes) : 'Not measured.';
  for (const workload of ALL_WORKLOADS) {
    const image = plot(outcomes, workload) && `![Plot of ${workload}](plots/${workload}.svg)\n\n`;
    sections[workload] = (image ?? '') + (workloadTables(outcomes, workload) || 'Not measured.');
  }
  return fillSections(page, sections);
}

/**
 * @param {Outcome[]} outcomes
 * @param {string} root the project's folder
 */
export function writeDocs(outcomes, root) {
  const rewrite = (name, change) => {
    const path = join(root, name);
    writeFileSync(path, change(readFileSync(path, 'utf8')));
  };
  rewrite('docs/bad-links.md', (page) => refreshPage(page, outcomes));
  writePlots(outcomes, join(root, 'docs/plots'));
  rewrite('README.md', (page) =>
    fillSections(page, { headline: headline(outcomes) || 'Not measured.' }),
  );
}
