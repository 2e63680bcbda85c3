import { createPrivateKey } from 'node:crypto';
import { inspect } from 'node:util';
import { generateEd25519Key, generatePskKey, loadCredentials, writeKeyFile } from 'mockets/vault';
import { expect, test } from 'vitest';
import { temporaryFiles } from '../config/files.js';
import { acquire, establish, rejection, vault } from './helpers.js';

const pskText = generatePskKey();
const key = Buffer.from(pskText.slice(4), 'base64');
const passphrase = 'correct horse battery';
const plain = generateEd25519Key('alpha');
const locked = generateEd25519Key('alpha', { passphrase });
const seed = Buffer.from(
  createPrivateKey(plain.privateKey).export({ format: 'jwk' }).d,
  'base64url',
);

/** The start of each secret, in the forms that printing could give it, without blanks. */
const TRACES = [
  ...[key, seed, Buffer.from(passphrase)].flatMap((secret) => [
    secret.toString('hex', 0, 4),
    secret.toString('base64', 0, 6),
    secret.subarray(0, 4).join(),
  ]),
  'correcthorse',
  plain.privateKey.split('\n')[1].slice(0, 12),
];

function traces(value) {
  const everything = { depth: null, showHidden: true, getters: true, customInspect: false };
  const shown = [inspect(value), inspect(value, everything), JSON.stringify(value), value.stack];
  const text = shown.join().replace(/\s/g, '');
  return TRACES.filter((trace) => text.includes(trace));
}

test('the search finds a key that is shown', () => {
  for (const shown of [
    { key },
    [new Uint8Array(seed)],
    new Error(pskText),
    plain,
    { passphrase },
  ]) {
    expect(traces(shown)).not.toEqual([]);
  }
});

test('credentials and contexts show no key', async () => {
  const authData = { privateKey: locked.privateKey, trusted: locked.trustLine };
  const pending = await vault.acquireCredentials({ mechanism: 'ed25519', authData });
  expect(traces(pending)).toEqual([]);
  await vault.continueAcquisition({ credentials: pending.credentials, responseData: passphrase });

  for (const credentials of [
    pending.credentials,
    await acquire('psk', 'alpha', key),
    await acquire('ed25519', 'alpha', { privateKey: plain.privateKey, trusted: plain.trustLine }),
  ]) {
    const { client, server } = await establish({ credentials }, { credentials });
    expect(traces({ vault, credentials, client, server })).toEqual([]);
    expect(JSON.parse(JSON.stringify([credentials, client]))).toEqual([
      { mechanism: credentials.mechanism, privileges: [] },
      { role: 'client' },
    ]);
  }
});

test('no error shows a key that was put in the wrong place', async () => {
  const at = temporaryFiles({
    psk: pskText,
    bare: pskText.slice(4),
    short: pskText.slice(0, 30),
    pem: plain.privateKey,
    cut: plain.privateKey.slice(0, 80),
    locked: locked.privateKey,
    trust: plain.trustLine,
  });
  const mistakes = [
    () => vault.acquireCredentials(key),
    () => acquire('psk', key, 'alpha'),
    () => acquire('psk', 'alpha', key.subarray(0, 31)),
    () => acquire('psk', 'alpha', key.toString('hex')),
    () => acquire('psk', 'alpha', [...key]),
    () => acquire('psk', 'alpha', { key }),
    () => acquire('ed25519', 'alpha', plain.privateKey),
    () => acquire('ed25519', 'alpha', { privateKey: seed, trusted: plain.trustLine }),
    () => acquire('kerberos', 'alpha', passphrase),
    () => vault.continueAcquisition(passphrase),
    () => vault.initSecurityContext({ credentials: key }),
    () => vault.acceptSecurityContext({ credentials: [key], token: Buffer.of(1) }),
    () => loadCredentials(pskText),
    ...[pskText, pskText.trim(), plain.privateKey].map(
      (keyFile) => () => loadCredentials({ keyFile }),
    ),
    ...['bare', 'short', 'pem'].map((name) => () => loadCredentials({ keyFile: at(name) })),
    ...['psk', 'pem'].map(
      (name) => () => loadCredentials({ keyFile: at('pem'), trustFile: at(name) }),
    ),
    ...['psk', 'cut'].map(
      (name) => () => loadCredentials({ keyFile: at(name), trustFile: at('trust') }),
    ),
    () =>
      loadCredentials({
        keyFile: at('locked'),
        trustFile: at('trust'),
        passphrase: `${passphrase}!`,
      }),
    () => writeKeyFile(pskText, at('swapped')),
    async () => generateEd25519Key('alpha', passphrase),
  ];
  for (const mistake of mistakes) {
    expect(traces(await rejection(mistake())), String(mistake)).toEqual([]);
  }
});
