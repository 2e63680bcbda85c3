import { spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect, test } from 'vitest';
import manifest from '../../package.json';
import { temporaryFiles } from '../config/files.js';
import { tokensIn } from '../manual/markdown.js';
import { startNode } from '../mocket/helpers.js';

const STRICTEST = `--strict --exactOptionalPropertyTypes --noUncheckedIndexedAccess --noImplicitOverride
  --noPropertyAccessFromIndexSignature --noImplicitReturns --noUnusedLocals --noUnusedParameters
  --verbatimModuleSyntax --erasableSyntaxOnly --module nodenext --target es2022 --types node`;

const IN_PLACE_OF_NODE = `
  import type node from 'node:net';
  import net, { type Server, Socket } from 'mockets/net';
  export class Mine extends Socket {}
  export const socket: node.Socket = new Mine({ mtu: 1200 }).connect({ port: 1, wire: 'sealed' });
  export const ours: net.Socket = net.connect(1, 'ship').setNoDelay().on('close', (failed) => !failed);
  export const server: Server = net.createServer().on('connection', (it) => it.peerIdentity?.name);
  export const theirs: node.Server = server.listen({ port: 1 });
  // @ts-expect-error: there is no such wire
  net.connect({ port: 1, wire: 'copper' });`;

const blocksIn = (page) => tokensIn(page, 'code');

test("every entry point and the manual's TypeScript compile under every strict flag", async () => {
  const entries = Object.keys(manifest.exports).filter((path) => !path.endsWith('.json'));
  const programs = [
    IN_PLACE_OF_NODE,
    ...entries.map((path) => `export * from '${path.replace('.', 'mockets')}';`),
    ...blocksIn('docs/net.md').flatMap(({ lang, text }) => (lang === 'ts' ? [text] : [])),
  ];
  const files = Object.fromEntries(programs.map((text, index) => [`${index}.mts`, text]));
  const path = temporaryFiles(files);
  mkdirSync(path('node_modules'));
  symlinkSync(resolve('.'), path('node_modules/mockets'), 'junction');
  symlinkSync(resolve('node_modules/@types'), path('node_modules/@types'), 'junction');
  const words = [resolve('node_modules/typescript/bin/tsc'), ...STRICTEST.split(/\s+/)];
  const options = { cwd: path('.'), encoding: 'utf8' };
  const { status, stdout } = spawnSync(
    process.execPath,
    [...words, ...Object.keys(files)],
    options,
  );
  expect({ status, stdout }).toEqual({ status: 0, stdout: '' });

  const httpProgram = path(`${programs.length - 2}.mjs`);
  expect(await startNode([httpProgram]).ended).toEqual({ code: 0, stdout: 'hello\n', stderr: '' });
});

test.each(['docs/net.md', 'docs/streams.md'])('the first program of %s runs', async (page) => {
  const { ended } = startNode(['--input-type=module', '--eval', blocksIn(page)[0].text]);
  expect(await ended).toEqual({ code: 0, stdout: 'hello\n', stderr: '' });
});
