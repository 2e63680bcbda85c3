// What the scripts share.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';

export const ROOT = dirname(import.meta.dirname);
export const ADDON = 'native/mockets.node';
/** A cargo profile. `dev` compiles far sooner, for runs that measure no speed. */
export const PROFILE = process.env.MOCKETS_PROFILE || 'release';

/**
 * Rejects if the command fails. With `quiet`, its output is shown only then.
 * @param {string} program
 * @param {string[]} args
 * @param {{ cwd?: string, env?: NodeJS.ProcessEnv, quiet?: boolean }} [options]
 * @returns {Promise<string>} the standard output, if `quiet`
 */
export async function run(program, args, { quiet = false, ...options } = {}) {
  const stdio = quiet ? ['ignore', 'pipe', 'pipe'] : 'inherit';
  const child = spawn(program, args, { cwd: ROOT, stdio, ...options });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name]?.setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  const [status] = await once(child, 'close');
  if (status === 0) return output.stdout;
  throw new Error(`${output.stdout}${output.stderr}"${[program, ...args].join(' ')}" failed.`);
}

/**
 * As `run`, for npm, which on Windows is no program of its own.
 * @param {string[]} args
 * @param {Parameters<typeof run>[2]} [options]
 */
export function npm(args, options) {
  if (process.platform !== 'win32') return run('npm', args, options);
  const bundled = join(dirname(process.execPath), 'node_modules/npm/bin/npm-cli.js');
  return run(process.execPath, [bundled, ...args], options);
}

/**
 * Copies by way of a new file: writing over a library crashes the processes that have it loaded.
 * @param {string} source
 * @param {string} destination
 */
export function placeBinary(source, destination) {
  cpSync(source, `${destination}.new`);
  renameSync(`${destination}.new`, destination);
}

/**
 * Runs a script in the checkout, and reports its failure without a stack trace.
 * @param {() => Promise<void> | void} script
 */
export async function main(script) {
  process.chdir(ROOT);
  try {
    await script();
  } catch (error) {
    console.error(error.message);
    process.exitCode = 1;
  }
}
