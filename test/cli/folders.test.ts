import { execFileSync } from 'node:child_process';
import { hash } from 'node:crypto';
import * as fs from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { temporaryFiles } from '../config/files.js';
import { accept, dial, listen, MiB, newRelay, pattern, range, until } from '../mocket/helpers.js';
import { isUnix } from '../system.js';
import { at, jsonLines, listening, mockets } from './helpers.js';

const startReceiver = (path, ...flags) => listening(`receive ${at(0)} --dir`, path('in'), ...flags);
const errorsOf = (stderr) => stderr.match(/^error: .*/gm);
const containing = (...texts) => texts.map((text) => expect.stringContaining(text));

/** Each file's hash by its path, and null for a folder. */
function treeOf(root) {
  const describe = (path) =>
    fs.statSync(path).isFile() ? hash('sha256', fs.readFileSync(path)) : null;
  const names = fs.readdirSync(root, { recursive: true }).sort();
  return Object.fromEntries(names.map((name) => [name, describe(`${root}/${name}`)]));
}

test('a folder arrives whole and in order, and a second send moves only what is missing', async () => {
  const small = range(1000).map((n) => [`out/tree/${n % 7}/${1000 + n}`, pattern(n)]);
  const path = temporaryFiles({ ...Object.fromEntries(small), 'out/tree/.big': pattern(MiB) });
  fs.mkdirSync(path('out/tree/empty/too'), { recursive: true });
  const receiver = await startReceiver(path, '--json');
  // At two round trips a file, this would take 400 s.
  const relay = newRelay(receiver.port, { delay: 100, loss: 0.01 });
  const send = () => mockets('send --json', path('out/tree/'), at(relay.port)).ended;

  const first = await send();
  expect([first.code, first.stderr]).toEqual([0, '']);
  expect(treeOf(path('in'))).toEqual(treeOf(path('out')));
  const namesOf = (stdout) => jsonLines(stdout).map(({ name }) => name);
  await until(() => jsonLines(receiver.output.stdout).length === 1001);
  expect(namesOf(receiver.output.stdout)).toEqual(namesOf(first.stdout).sort());

  fs.rmSync(path('in/tree/3/1500'));
  const moved = jsonLines((await send()).stdout).filter(({ transferred }) => transferred > 0);
  expect(moved).toMatchObject([{ name: 'tree/3/1500', transferred: 500 }]);
});

test.runIf(process.platform === 'linux')('no bad item stops the others', async () => {
  const marked = '\u200fמסמך.txt';
  const path = temporaryFiles({
    ...{ 'out/a': '', [`out/${marked}`]: '', 'out/gpj.\u202eexe': '', 'out/b\\c': '' },
    ...{ 'again/out': '', last: '' },
  });
  fs.writeFileSync(Buffer.from(path('out/caf\xe9'), 'latin1'), '');
  fs.symlinkSync(path('last'), path('out/link'));
  execFileSync('mkfifo', [path('out/pipe')]);
  const receiver = await startReceiver(path);
  const items = ['absent', 'caf\ufffd', 'out', 'again/out', 'last'].map(path);
  const { code, stderr } = await mockets('send', ...items, at(receiver.port)).ended;
  expect(errorsOf(stderr)).toEqual(
    containing(
      'absent: no such file',
      'caf\ufffd: its name is not UTF-8',
      'caf\\xe9: its name is not UTF-8',
      'link: it is a link',
      'pipe: it is not a regular file',
      'two files are named out',
      'b\\c: that is not a plain file name: it has \\ (U+005C)',
      'gpj.<U+202E>exe: that is not a plain file name: it has U+202E',
    ),
  );
  const stored = Object.keys(treeOf(path('in')));
  expect([code, stored]).toEqual([1, ['last', 'out', 'out/a', `out/${marked}`]]);
});

test('a file that changes as it goes is withdrawn, and one that changes as it waits goes', async () => {
  const path = temporaryFiles({ live: pattern(4 * MiB), waits: 'old', gone: 'x', last: 'x' });
  const receiver = await startReceiver(path, '--once');
  const relay = newRelay(receiver.port, { bitsPerSecond: 4e6 });
  const sender = mockets('send', ...['live', 'waits', 'gone', 'last'].map(path), at(relay.port));
  await until(() => fs.readdirSync(path('in')).length > 0);
  fs.appendFileSync(path('live'), 'line');
  fs.writeFileSync(path('waits'), 'much newer');
  fs.rmSync(path('gone'));
  relay.reshape({ bitsPerSecond: 0 });
  const { code, stderr } = await sender.ended;
  expect(errorsOf(stderr)).toEqual(containing('live: it has changed', 'gone: no such file'));
  expect([code, (await receiver.ended).code]).toEqual([1, 1]);
  expect(fs.readFileSync(path('in/waits'), 'utf8')).toBe('much newer');
  expect(Object.keys(treeOf(path('in')))).toEqual(containing('.part', 'last', 'waits'));
});

test('a receiver that announces nothing is sent nothing new, even for a file that shrinks', async () => {
  const path = temporaryFiles({ shrinks: 'abcdef', 'folder/a': '', last: 'x' });
  const { server, port } = await listen();
  const sender = mockets('send', ...['shrinks', 'folder', 'last'].map(path), at(port));
  const peer = await accept(server);
  const hear = async () => String(await peer.receive());
  const say = (message) => peer.send(true, true, JSON.stringify(message));
  expect(await hear()).toMatch(/^mockets files \d{1,5} [0-9a-f]{16}\n$/);
  await peer.send(true, true, 'mockets files 1 0123456789abcdef\n');

  expect(JSON.parse(await hear())).toEqual({ type: 'offer', name: 'shrinks', size: 6 });
  fs.truncateSync(path('shrinks'), 2);
  await say({ type: 'accept', offset: 0 });
  expect(await hear()).toHaveLength(1 + 6);
  expect(JSON.parse(await hear())).toEqual({ type: 'digest', sha256: '0'.repeat(64) });
  await say({ type: 'refused', reason: 'what arrived does not match its SHA-256' });
  expect(JSON.parse(await hear())).toEqual({ type: 'offer', name: 'last', size: 1 });
  await say({ type: 'refused', reason: 'no' });
  expect(errorsOf((await sender.ended).stderr)).toEqual(
    containing('folder: the receiver is of a release', 'shrinks: it has changed', 'last: no'),
  );
});

test.runIf(isUnix)("no path leads out of the receiver's folder", async () => {
  const path = temporaryFiles({ 'in/file': '', 'outside/kept': '' });
  fs.symlinkSync(path('outside'), path('in/link'));
  const sender = await dial((await startReceiver(path, '--overwrite')).port);
  await sender.send(true, true, 'mockets files 01 0123456789abcdef\n');
  await sender.receive();
  for (const name of ['../a', 'a/../../b', '/a', 'a//b', 'a/', 'link/a', 'link/a/b', 'file/a']) {
    for (const type of ['offer', 'folder']) {
      await sender.send(true, true, `\x01\0\0${JSON.stringify({ type, name, size: 0 })}`);
      expect(JSON.parse((await sender.receive()).subarray(3)), name).toHaveProperty('reason');
    }
  }
  expect(['.', 'in', 'outside'].map((name) => fs.readdirSync(path(name)).sort())).toEqual([
    ['in', 'outside'],
    ['file', 'link'],
    ['kept'],
  ]);
});

test.runIf(isUnix)(
  "only a sender with credentials may write a home folder's dot-files",
  async () => {
    const path = temporaryFiles({
      '.profile': '',
      '.ssh/authorized_keys': '',
      'code/.gitignore': '',
    });
    vi.stubEnv('HOME', path('in'));
    onTestFinished(() => void vi.unstubAllEnvs());
    const send = async (...flags) => {
      const { port } = await startReceiver(path, ...flags);
      return mockets('send', ...flags, ...['.profile', '.ssh', 'code'].map(path), at(port)).ended;
    };
    expect(errorsOf((await send()).stderr)).toEqual(containing('credentials', 'credentials'));
    expect(Object.keys(treeOf(path('in')))).toEqual(['code', 'code/.gitignore']);
    await mockets('keygen', path('key')).ended;
    expect(await send('--key', path('key'))).toMatchObject({ code: 0 });
  },
);
