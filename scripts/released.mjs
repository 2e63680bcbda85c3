// Builds the released commit from git history, once, for test/released to run beside the checkout.

import { constants, cpSync, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { main, ROOT, run } from './common.mjs';

export const COMMIT = '388be4d2a82585c0d09ee6d7d0c69164fb77bb2d';

const NAME = COMMIT.slice(0, 7);
const CACHE = join(ROOT, 'target/released');

/**
 * It uses the checkout's node_modules, and its addon suits any version of Node.
 * @returns {Promise<string | undefined>} the package's folder, unless the history is missing
 */
export async function buildRelease() {
  const folder = join(CACHE, `${NAME}-${process.platform}-${process.arch}`);
  if (existsSync(folder)) return folder;
  try {
    await run('git', ['cat-file', '-e', `${COMMIT}^{commit}`], { quiet: true });
  } catch {
    process.stderr.write(`Skipped. The tests against the release need ${NAME} in git's history.\n`);
    return undefined;
  }
  process.stderr.write(`Building the released commit, ${NAME}, once.\n`);
  mkdirSync(CACHE, { recursive: true });
  // The folder appears whole or not at all.
  const scratch = mkdtempSync(join(CACHE, 'building-'));
  try {
    const source = await extract(scratch);
    await compile(source, join(scratch, 'target'));
    if (!existsSync(folder)) renameSync(source, folder);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
  return folder;
}

/** @param {string} scratch */
async function extract(scratch) {
  const archive = join(scratch, 'source.tar');
  await run('git', ['archive', '--prefix=source/', `--output=${archive}`, COMMIT], { quiet: true });
  await run('tar', ['-xf', basename(archive)], { cwd: scratch, quiet: true });
  return join(scratch, 'source');
}

/**
 * @param {string} source
 * @param {string} target
 */
async function compile(source, target) {
  copyDependencies(target);
  const env = { MOCKETS_PROFILE: 'dev', CARGO_INCREMENTAL: '0', CARGO_TARGET_DIR: target };
  const options = { cwd: source, env: { ...process.env, ...env }, quiet: true };
  // Its types were checked against the packages of its day.
  const tsc = [join(ROOT, 'node_modules/typescript/bin/tsc'), '--noCheck'];
  await run(process.execPath, tsc, options);
  await run(process.execPath, ['scripts/build-addon.mjs'], options);
}

/**
 * Starts from the dependencies that the checkout has compiled. The two cannot share a folder:
 * cargo gives both versions of our crates the same names, and would take one for the other.
 * @param {string} target
 */
function copyDependencies(target) {
  const ours = resolve(ROOT, process.env.CARGO_TARGET_DIR ?? 'target');
  // A fingerprint vouches for finished files, so copying those first is safe beside a build.
  for (const part of ['debug/.fingerprint', 'debug/build', 'debug/deps']) {
    if (!existsSync(join(ours, part))) continue;
    cpSync(join(ours, part), join(target, part), {
      recursive: true,
      preserveTimestamps: true,
      mode: constants.COPYFILE_FICLONE,
      filter: (path) => !/^(lib)?mockets[-_]/.test(basename(path)),
    });
  }
}

if (process.argv[1] === import.meta.filename) await main(buildRelease);
