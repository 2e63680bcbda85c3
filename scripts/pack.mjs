// Packs what has been built: the main package, and this platform's addon as a package of its own.
//
//   --addons <folder>   pack every platform's instead, from files named mockets.<platform>.node
//   --out <folder>      where the tarballs go, instead of release/

import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { NapiCli, parseTriple } from '@napi-rs/cli';
import { ADDON, main, npm, ROOT } from './common.mjs';
import { checkLinkage, compareVersions } from './linkage.mjs';
import { notices } from './notices.mjs';

/** What Node 20 itself needs. A release must load wherever that runs. */
const OLDEST_GLIBC = '2.28';

const checkout = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
/** @type {import('@napi-rs/cli').Target[]} */
const TARGETS = checkout.napi.targets.map(parseTriple);

/** @param {import('@napi-rs/cli').Target} target */
const fileNameOf = (target) => `${checkout.napi.binaryName}.${target.platformArchABI}.node`;

/** The checkout cannot list the platforms' packages: `npm ci` would want them published. */
function releaseManifest() {
  const { scripts, devDependencies, napi, ...manifest } = checkout;
  const addons = TARGETS.map((it) => [
    `${napi.packageName}-${it.platformArchABI}`,
    manifest.version,
  ]);
  return {
    ...manifest,
    files: manifest.files.filter((name) => name !== ADDON),
    optionalDependencies: { ...Object.fromEntries(addons), ...manifest.optionalDependencies },
  };
}

/** @param {string} folder */
function stageMain(folder) {
  const manifest = releaseManifest();
  for (const name of [...manifest.files, 'README.md', 'LICENSE']) {
    cpSync(name, join(folder, name), { recursive: true });
  }
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`);
}

/** @returns {Promise<Map<import('@napi-rs/cli').Target, string>>} */
async function ownAddon() {
  const { systemPlatform } = await import('../dist/mocket/loader/platform.js');
  const target = TARGETS.find((it) => it.platformArchABI === systemPlatform());
  if (target === undefined) throw new Error(`napi.targets has nothing for ${systemPlatform()}.`);
  return new Map([[target, ADDON]]);
}

/** @param {string} folder */
const everyAddon = (folder) => new Map(TARGETS.map((it) => [it, join(folder, fileNameOf(it))]));

/**
 * @param {import('@napi-rs/cli').Target} target
 * @param {string} file
 * @param {boolean} isRelease
 */
async function checkAddon(target, file, isRelease) {
  if (!existsSync(file)) throw new Error(`The addon for ${target.triple} is missing: ${file}`);
  const glibc = target.platform === 'linux' ? await checkLinkage(file, target) : undefined;
  if (glibc === undefined || compareVersions(glibc, OLDEST_GLIBC) <= 0) return;
  const needs = `${file} needs glibc ${glibc} or later, though Node runs on ${OLDEST_GLIBC}.`;
  if (isRelease) throw new Error(needs);
  console.error(`Note: ${needs}`);
}

/** @param {{ addons?: string, out: string }} options */
async function pack({ addons: given, out }) {
  if (!existsSync('dist')) throw new Error('mockets is not built: run "npm run build" first.');
  const addons = given === undefined ? await ownAddon() : everyAddon(given);
  for (const [target, file] of addons) await checkAddon(target, file, given !== undefined);

  const stage = mkdtempSync(join(tmpdir(), 'mockets-pack-'));
  try {
    cpSync('package.json', join(stage, 'package.json'));
    await new NapiCli().createNpmDirs({ cwd: stage, npmDir: 'npm' });
    const folders = [join(stage, 'main')];
    stageMain(folders[0]);
    for (const [target, file] of addons) {
      const folder = join(stage, 'npm', target.platformArchABI);
      cpSync(file, join(folder, fileNameOf(target)));
      const licence = `${readFileSync('LICENSE', 'utf8')}\nThe addon includes the following.\n\n`;
      writeFileSync(join(folder, 'LICENSE'), licence + (await notices(target.triple)));
      folders.push(folder);
    }
    mkdirSync(out, { recursive: true });
    const packed = await npm(['pack', '--json', ...folders], { cwd: out, quiet: true });
    for (const { filename } of Object.values(JSON.parse(packed))) console.log(join(out, filename));
  } finally {
    rmSync(stage, { recursive: true, force: true });
  }
}

const caller = process.env.INIT_CWD ?? process.cwd();
await main(() => {
  const options = { addons: { type: 'string' }, out: { type: 'string' } };
  const { addons, out = join(ROOT, 'release') } = parseArgs({ options }).values;
  return pack({ addons: addons && resolve(caller, addons), out: resolve(caller, out) });
});
