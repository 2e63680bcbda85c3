// The licences of the crates that are compiled into an addon, which must travel with it.

import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { run } from './common.mjs';

/**
 * The crates from a registry that the addon links. Macros and build scripts leave no code of theirs.
 * @param {string} triple
 */
async function linkedCrates(triple) {
  const args = ['metadata', '--locked', '--format-version=1', `--filter-platform=${triple}`];
  const { packages, resolve } = JSON.parse(await run('cargo', args, { quiet: true }));
  const byId = (list) => new Map(list.map((it) => [it.id, it]));
  const [crates, nodes] = [byId(packages), byId(resolve.nodes)];
  const linked = new Set([packages.find(({ name }) => name === 'mockets-node')]);
  for (const { id } of linked) {
    for (const { pkg, dep_kinds: uses } of nodes.get(id).deps) {
      const isMacro = crates.get(pkg).targets.some(({ kind }) => kind.includes('proc-macro'));
      if (!isMacro && uses.some(({ kind }) => kind === null)) linked.add(crates.get(pkg));
    }
  }
  return [...linked].filter(({ source }) => source).sort((a, b) => a.name.localeCompare(b.name));
}

/**
 * Those of any C that it bundles too.
 * @param {string} folder
 */
function licenceTexts(folder) {
  const isLicence = (name) => /^(licen[cs]e|notice|copyright)[\w-]*(\.md|\.txt)?$/i.test(name);
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true });
  const files = entries.filter((it) => it.isFile() && isLicence(it.name));
  return new Set(files.map((it) => readFileSync(join(it.parentPath, it.name), 'utf8').trim()));
}

/** @param {string} triple */
export async function notices(triple) {
  const sections = (await linkedCrates(triple)).map((crate) => {
    const { name, version, license, authors, repository } = crate;
    const heading = [`==== ${name} ${version}, under ${license}`, ...authors, repository ?? ''];
    return [heading.join('\n').trim(), ...licenceTexts(dirname(crate.manifest_path))].join('\n\n');
  });
  return `${sections.join('\n\n')}\n`;
}
