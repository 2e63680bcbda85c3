import { generateKeyPairSync } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { hostname } from 'node:os';
import {
  ConfigError,
  generateEd25519Key,
  generatePskKey,
  loadCredentials,
  writeKeyFile,
} from 'mockets/vault';
import { expect, test, vi } from 'vitest';
import { temporaryFiles, utf16le } from '../config/files.js';
import { isUnix } from '../system.js';
import { coded, establish, rejection } from './helpers.js';

const psk = generatePskKey();
const { privateKey, trustLine } = generateEd25519Key('alpha');
const pem = (key) => key.export({ type: key.type === 'public' ? 'spki' : 'pkcs8', format: 'pem' });

test('a key file is written for its owner alone, and never replaced', async () => {
  const at = temporaryFiles({});
  await writeKeyFile(at('key'), psk);
  if (isUnix) expect(statSync(at('key')).mode & 0o077).toBe(0);
  await expect(writeKeyFile(at('key'), generatePskKey())).rejects.toThrow(/key: already exists/);
  await expect(writeKeyFile(at('no/key'), psk)).rejects.toThrow(/key: cannot be written/);
  expect(readFileSync(at('key'), 'utf8')).toBe(psk);
  expect(generatePskKey()).not.toBe(psk);
});

test.each([
  ['CRLF and a byte-order mark', (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`],
  ['UTF-16', (text) => utf16le(`\ufeff${text}`)],
  [
    'comments, indents and no last line end',
    (text) => `# note\n\n${text.trim().replace(/^/gm, '  ')}`,
  ],
])('files with %s hold the same keys', async (_, resave) => {
  const texts = { psk, privateKey, trustLine };
  const at = temporaryFiles(texts);
  const other = temporaryFiles(
    Object.fromEntries(Object.entries(texts).map(([k, v]) => [k, resave(v)])),
  );
  for (const [files, name] of [
    [(path) => ({ keyFile: path('psk') }), hostname()],
    [(path) => ({ keyFile: path('privateKey'), trustFile: path('trustLine') }), 'alpha'],
  ]) {
    const { server } = await establish(
      { credentials: await loadCredentials(files(other)) },
      { credentials: await loadCredentials(files(at)) },
    );
    expect(server.peerIdentity.name).toBe(name);
  }
});

test.each([
  ['', /key: holds no key/],
  ['# note\nswordfish\n', /key:2: expected "psk" and a key in base64/],
  [psk.slice(0, -4), /key:1: the key is not in base64, or is cut short/],
  ['psk AAAA', /key:1: the key has 3 bytes, but needs at least 32/],
  [psk + psk, /key:2: expected only comments after the key/],
  [privateKey, /key:1: .* an ed25519 key needs a trust file/],
])('a bad psk file is refused (%#)', async (key, message) => {
  const error = await rejection(loadCredentials({ keyFile: temporaryFiles({ key })('key') }));
  expect([error.constructor, error.message]).toEqual([ConfigError, expect.stringMatching(message)]);
});

test.each([
  [psk, /key: expected a private key in PEM/],
  [pem(generateKeyPairSync('ed25519').publicKey), /key: expected a private key in PEM/],
  [pem(generateKeyPairSync('x25519').privateKey), /key: the key is of type x25519/],
  [privateKey.slice(0, 60), /key: the key is damaged or cut short/],
  [privateKey.replaceAll('PRIVATE', 'OPENSSH PRIVATE'), /key: the key is in OpenSSH's format/],
])('a bad private key is refused (%#)', async (key, message) => {
  const at = temporaryFiles({ key, trustLine });
  await expect(loadCredentials({ keyFile: at('key'), trustFile: at('trustLine') })).rejects.toThrow(
    message,
  );
});

test('every bad line of a trust file is reported, with its number', async () => {
  const lines = [
    trustLine,
    'bravo',
    trustLine.slice(0, -5),
    trustLine.replace('alpha', 'al\x1bpha'),
    `${trustLine} ${trustLine}`,
    `${trustLine} admin`,
    trustLine,
  ];
  const at = temporaryFiles({ privateKey, trust: lines.join('\n'), empty: '# nobody yet\n' });
  const load = (name) => loadCredentials({ keyFile: at('privateKey'), trustFile: at(name) });
  const { file, problems } = await rejection(load('trust'));
  expect(file).toBe(at('trust'));
  expect(problems.map(({ line, message }) => `${line} ${message}`)).toEqual(
    [
      /^2 expected a name/,
      /^3 .* not 32 bytes/,
      /^4 .* control/,
      /^5 .* line of its own/,
      /^6 .* other privileges/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  await expect(load('empty')).rejects.toThrow(/empty: no key is trusted/);
  await expect(load('absent')).rejects.toThrow(/absent: cannot be read/);
});

test('a passphrase is asked for only when the key is encrypted', async () => {
  const locked = generateEd25519Key('bravo', { passphrase: 'open' }).privateKey;
  const at = temporaryFiles({ privateKey, locked, trustLine });
  const load = (key, passphrase?) =>
    loadCredentials({ keyFile: at(key), trustFile: at('trustLine'), passphrase });
  const ask = vi.fn(async () => 'open');
  await load('privateKey', ask);
  expect((await load('locked', ask)).securityName).toBe('bravo');
  expect(ask.mock.calls).toEqual([[`passphrase for ${at('locked')}`]]);
  expect((await load('locked', 'open')).state).toBe('valid');
  await expect(load('locked')).rejects.toEqual(coded('CREDENTIALS', /locked is encrypted/));
  await expect(load('locked', 'shut')).rejects.toEqual(coded('CREDENTIALS', /passphrase is wrong/));
});

test.each([
  [{}, /not none$/],
  [{ trustFile: 't' }, /not trustFile$/],
  [{ keyFile: 'k', keytab: 't' }, /not keyFile and keytab$/],
  [{ mechanism: 'ed25519', keyFile: 'k' }, /not keyFile for ed25519$/],
])('files that suit no mechanism are refused (%j)', async (files, message) => {
  await expect(loadCredentials(files)).rejects.toThrow(message);
});

test.each(['two words', '#hash', ''])('no key is made for the name %j', (name) => {
  expect(() => generateEd25519Key(name)).toThrow(RangeError);
});
