// An install from a git URL, which builds from source.

import { cpSync, existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, expect, test } from 'vitest';
import { ROOT, run } from '../../scripts/common.mjs';
import { useFolder, useProject } from './project.js';
import { testWorking } from './working.js';

const repository = useFolder();
// Our crates are compiled afresh from the clone, but the checkout has compiled their dependencies.
const CARGO_TARGET_DIR = resolve(ROOT, process.env.CARGO_TARGET_DIR ?? 'target');
const project = useProject({ variables: { CARGO_TARGET_DIR } });

/** Commits the checkout's files as they are now to a repository of their own. */
async function snapshot() {
  const git = (cwd, words) => run('git', words.split(' '), { cwd, quiet: true });
  const listing = await git(ROOT, 'ls-files -z --cached --others --exclude-standard');
  for (const file of listing.split('\0').filter((name) => name && existsSync(join(ROOT, name)))) {
    cpSync(join(ROOT, file), join(repository, file));
  }
  const identity = '-c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false';
  for (const words of ['init', 'add --all', `${identity} commit --no-verify --message snapshot`]) {
    await git(repository, words);
  }
}

beforeAll(async () => {
  await snapshot();
  await project.install(`git+${pathToFileURL(repository)}`);
}, 1_800_000);

test('the addon is built by the install', () => {
  expect(existsSync(join(repository, 'native'))).toBe(false);
  expect(project.filesOf('mockets')).toContain('native/mockets.node');
  expect(existsSync(project.path('node_modules/@mockets'))).toBe(false);
});

testWorking(project);
