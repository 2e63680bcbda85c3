// Loads better-sqlite3, of which each Node needs its own version: 13 crashes Node 20, and 12 can
// abort Node 24 (https://github.com/nodejs/node/issues/65446). npm picks by their `engines`.

import { createRequire } from 'node:module';
import type Sqlite from 'better-sqlite3';
import { failure } from '../../mocket/errors.js';

const WANTED = Number.parseInt(process.versions.node, 10) >= 22 ? 13 : 12;

export async function loadDriver(): Promise<typeof Sqlite> {
  try {
    const { default: Driver } = await import('better-sqlite3');
    const { version } = createRequire(import.meta.url)('better-sqlite3/package.json');
    if (WANTED === 12 && Number.parseInt(version, 10) > WANTED) {
      throw new Error(`better-sqlite3 ${version} does not run on Node ${process.versions.node}`);
    }
    // Only this loads the compiled part.
    new Driver(':memory:').close();
    return Driver;
  } catch (cause) {
    const scripts = WANTED === 12 ? ', with install scripts allowed' : '';
    const advice = `run "npm install better-sqlite3@${WANTED}"${scripts}`;
    throw failure('store', `a DSPro node needs the package better-sqlite3: ${advice}`, { cause });
  }
}
