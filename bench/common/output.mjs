// Where results go: a folder of their own, and the docs.

import { mkdirSync } from 'node:fs';
import { join } from 'node:path';

/**
 * @param {string} benchmark its folder
 * @param {string} [chosen] by default, a new one in the benchmark's `results`
 */
export function makeResultsFolder(benchmark, chosen) {
  const stamp = new Date().toISOString().slice(0, 19).replaceAll(':', '');
  const folder = chosen ?? join(benchmark, 'results', stamp);
  mkdirSync(folder, { recursive: true });
  console.error(`Writing to ${folder}`);
  return folder;
}

/**
 * Rewrites what lies between each `<!-- generated: NAME -->` and its `<!-- end: NAME -->`.
 * @param {string} page
 * @param {Record<string, string>} sections
 */
export function fillSections(page, sections) {
  return Object.entries(sections).reduce((text, [name, content]) => {
    const [open, close] = [`<!-- generated: ${name} -->`, `<!-- end: ${name} -->`];
    const [from, to] = [text.indexOf(open), text.indexOf(close)];
    if (from < 0 || to < from) throw new Error(`The page needs ${open} and then ${close}.`);
    return `${text.slice(0, from)}${open}\n\n${content}\n\n${text.slice(to)}`;
  }, page);
}
