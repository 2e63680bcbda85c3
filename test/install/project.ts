// A user's project: an empty folder outside the checkout, into which npm installs.

import { once } from 'node:events';
import {
  cpSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { delimiter, join, sep } from 'node:path';
import Sqlite from 'better-sqlite3';
import { afterAll, beforeAll } from 'vitest';
import { systemLibc } from '../../dist/mocket/loader/platform.js';
import { npm, run } from '../../scripts/common.mjs';

const require = createRequire(import.meta.url);
export const SQLITE = require('better-sqlite3/package.json').version;
/** The version of SQLite is the one that `offerSqlite` has. */
const MANIFEST = { private: true, overrides: { 'better-sqlite3': SQLITE } };

export const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'));

/** A folder for the tests of this block. */
export function useFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'mockets-install-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }), 120_000);
  return folder;
}

/** `keepsOnPath` is asked about each folder of the PATH. */
export function useProject({ keepsOnPath = (_folder) => true, variables = {} } = {}) {
  const [cwd, prebuilds] = [useFolder(), useFolder()];
  const env = {
    ...withoutCheckout(keepsOnPath),
    ...variables,
    npm_config_better_sqlite3_local_prebuilds: prebuilds,
  };
  // The platforms' packages must come from our tarballs, whatever a registry has by those names.
  const registry = createServer((_, response) => response.writeHead(404).end('{}'));
  afterAll(() => void registry.close());
  beforeAll(async () => {
    await once(registry.listen(0, '127.0.0.1'), 'listening');
    const url = `http://127.0.0.1:${registry.address().port}`;
    writeFileSync(join(cwd, '.npmrc'), `@mockets:registry=${url}\nnoproxy=127.0.0.1\n`);
    if (SQLITE.startsWith('12.')) await offerSqlite(prebuilds);
    writeFileSync(join(cwd, 'package.json'), JSON.stringify(MANIFEST));
    cpSync(join(import.meta.dirname, 'consumer'), cwd, { recursive: true });
  });

  const options = { cwd, env, quiet: true };
  return {
    path: (...names) => join(cwd, ...names),
    filesOf: (name) => filesIn(join(cwd, 'node_modules', name)),
    install: (...args) => npm(['install', '--prefer-offline', '--no-audit', ...args], options),
    npx: (...args) => npm(['exec', '--no', '--', ...args], options),
    node: (...args) => run(process.execPath, args, options),
    run: (program, ...args) => run(program, args, options),
  };
}

function filesIn(folder) {
  const names = readdirSync(folder, { recursive: true });
  const files = names.filter((name) => statSync(join(folder, name)).isFile());
  return files.map((name) => name.replaceAll(sep, '/')).sort();
}

/** The environment without what `npm run` has added to it. */
function withoutCheckout(keepsOnPath) {
  const isAdded = /^(path|node_path|init_cwd|npm_(package_|lifecycle_|config_local_prefix).*)$/i;
  const folders = process.env.PATH.split(delimiter).filter((it) => !it.endsWith('.bin'));
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !isAdded.test(name))),
    PATH: folders.filter(keepsOnPath).join(delimiter),
  };
}

/** Has better-sqlite3's install script find the checkout's binary, and so download or compile none. */
async function offerSqlite(cwd) {
  new Sqlite(':memory:').close();
  const binary = Object.keys(require.cache).find((file) => file.endsWith('better_sqlite3.node'));
  cpSync(binary, join(cwd, 'build/Release/better_sqlite3.node'));
  const system = `${process.platform}${systemLibc() === 'musl' ? 'musl' : ''}-${process.arch}`;
  const name = `better-sqlite3-v${SQLITE}-node-v${process.versions.modules}-${system}.tar.gz`;
  await run('tar', ['-czf', name, 'build'], { cwd, quiet: true });
}
