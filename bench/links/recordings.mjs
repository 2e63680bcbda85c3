// The recorded links' files, which the project does not carry.

import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { LINKS } from './catalogue.mjs';

const FILE_KEYS = ['recording', 'delays'];

/** @param {string} link */
const filesOf = (link) => FILE_KEYS.flatMap((key) => LINKS[link][key] ?? []);

/**
 * @param {string[]} links
 * @param {string} [folder]
 * @returns {{ usable: string[], notes: string[] }} with a note for each link that is left out
 */
export function findRecordings(links, folder) {
  if (folder !== undefined && !statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
    throw new Error(`--recordings must name a folder, and ${folder} is not one.`);
  }
  const where = folder === undefined ? 'a folder named by --recordings' : folder;
  const missing = (link) =>
    filesOf(link).filter((file) => folder === undefined || !existsSync(resolve(folder, file)));
  const skipped = links.filter((link) => missing(link).length > 0);
  return {
    usable: links.filter((link) => !skipped.includes(link)),
    notes: skipped.map(
      (link) => `Skipping ${link}: it needs ${missing(link).join(' and ')} in ${where}.`,
    ),
  };
}

/**
 * @param {string} link
 * @param {string} [folder]
 * @returns {import('./catalogue.mjs').Shape}
 */
export function withPaths(link, folder) {
  const shape = { ...LINKS[link] };
  for (const key of FILE_KEYS) if (shape[key]) shape[key] = resolve(folder, shape[key]);
  return shape;
}
