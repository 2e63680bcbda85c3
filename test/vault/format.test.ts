// A client written from docs/vault.md alone. Later releases must go on understanding it.

import * as crypto from 'node:crypto';
import { generateEd25519Key } from 'mockets/vault';
import { expect, test } from 'vitest';
import { acquire, refused, vault } from './helpers.js';

const bytes = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const name = (text) => bytes([text.length], text);
const hkdf = (key, salt, info) => Buffer.from(crypto.hkdfSync('sha256', key, salt, info, 32));
const channel = { channelBindings: Buffer.alloc(32, 0xcb), uniqueBindings: true };

function statement(mechanism, header, ...said) {
  const hash = crypto.createHash('sha256');
  for (const part of [bytes(header, channel.channelBindings), ...said]) {
    hash.update(bytes([0, 0, 0, part.length], part));
  }
  return bytes(`mockets vault 1 ${mechanism} ${said.length} `, hash.digest());
}

const key = Buffer.alloc(32, 7);
const pskProof = (...turns) =>
  crypto
    .createHmac('sha256', hkdf(key, '', 'mockets vault 1 psk proof'))
    .update(statement('psk', ...turns))
    .digest()
    .subarray(0, 16);

async function acceptPsk(header, said) {
  const token = bytes(header, said, pskProof(header, said));
  const credentials = await acquire('psk', 'bravo', key);
  return vault.acceptSecurityContext({ credentials, token, ...channel });
}

test('psk tokens', async () => {
  const [header, said] = [[1, 2, 0x10], bytes(name('alpha'), name('bravo'))];
  const { token } = await acceptPsk(header, said);
  expect(token).toEqual(bytes([1, 1], name('bravo'), pskProof(header, said, name('bravo'))));
});

test('ed25519 tokens', async () => {
  const [alpha, bravo] = [generateEd25519Key('alpha'), generateEd25519Key('bravo')];
  const sign = ({ privateKey }, ...turns) =>
    crypto.sign(null, statement('ed25519', ...turns), privateKey);
  const [header, said] = [[1, 3, 0x10], bytes(name('alpha read'), name(''))];
  const authData = { privateKey: bravo.privateKey, trusted: `${alpha.trustLine} read` };
  const { token } = await vault.acceptSecurityContext({
    credentials: await acquire('ed25519', 'bravo', authData),
    token: bytes(header, said, sign(alpha, header, said)),
    ...channel,
  });
  expect(token).toEqual(bytes([1, 1], name('bravo'), sign(bravo, header, said, name('bravo'))));
});

test('protected messages', async () => {
  const { privateKey, publicKey } = crypto.generateKeyPairSync('x25519');
  const der = publicKey.export({ type: 'spki', format: 'der' });
  const [header, said] = [[1, 2, 0x1f], bytes(der.subarray(-32), name('alpha'), name(''))];
  const { token, context } = await acceptPsk(header, said);

  const theirs = {
    key: bytes(der.subarray(0, -32), token.subarray(2, 34)),
    type: 'spki',
    format: 'der',
  };
  const agreed = crypto.diffieHellman({ privateKey, publicKey: crypto.createPublicKey(theirs) });
  const secret = bytes(agreed, hkdf(key, '', 'mockets vault 1 psk protection'));
  const salt = statement('psk', header, said, token.subarray(2, -16), bytes());
  for (const last of [0, 1]) {
    const number = bytes([0, 0, 0, 0, 0, last]);
    const nonce = bytes(Buffer.alloc(6), number);
    const cipher = crypto.createCipheriv('chacha20-poly1305', hkdf(secret, salt, 'server'), nonce, {
      authTagLength: 16,
    });
    expect(context.protect('hello')).toEqual(
      bytes(number, cipher.update('hello'), cipher.final(), cipher.getAuthTag()),
    );
  }
});

test('a member of the group still cannot send an unprintable name or a weak key share', async () => {
  for (const claim of [name('a\x1b[2J'), bytes([1, 0xff]), name('')]) {
    await expect(acceptPsk([1, 2, 0x10], bytes(claim, name('')))).rejects.toEqual(
      refused(/a name in it/),
    );
  }
  const weak = bytes(Buffer.alloc(32), name('alpha'), name(''));
  await expect(acceptPsk([1, 2, 0x1f], weak)).rejects.toEqual(refused(/key share/));
});

test('a client refuses a server that answers under a name other than the target', async () => {
  const credentials = await acquire('psk', 'alpha', key);
  const request = { credentials, targetName: 'bravo', associationOptions: [], ...channel };
  const { context, token } = await vault.initSecurityContext(request);
  const proof = pskProof(token.subarray(0, 3), token.subarray(3, -16), name('charlie'));
  await expect(context.continue(bytes([1, 1], name('charlie'), proof))).rejects.toEqual(
    refused('the server is "charlie", not "bravo"'),
  );
});

test('a later version is refused by its number', async () => {
  await expect(acceptPsk([2, 2, 0x10], name('alpha'))).rejects.toEqual(refused(/has version 2/));
});
