import { generateKeyPairSync } from 'node:crypto';
import { generateEd25519Key } from 'mockets/vault';
import { expect, test } from 'vitest';
import { acquire, coded, establish, refused, vault } from './helpers.js';

const [alpha, bravo, charlie] = ['alpha', 'bravo', 'charlie'].map((n) => generateEd25519Key(n));

async function end({ privateKey }, lines, more = {}) {
  const authData = { privateKey, trusted: lines.join('\n') };
  return { credentials: await acquire('ed25519', undefined, authData, more) };
}

test('each end refuses a name that it does not trust', async () => {
  const [client, server] = [
    await end(alpha, [bravo.trustLine]),
    await end(bravo, [alpha.trustLine]),
  ];
  await expect(establish(await end(charlie, [bravo.trustLine]), server)).rejects.toEqual(
    refused('"charlie" is not trusted: the name is not in the trust list'),
  );
  await expect(establish(client, await end(charlie, [alpha.trustLine]))).rejects.toEqual(
    refused('"charlie" is not trusted'),
  );
  await expect(vault.initSecurityContext({ ...client, targetName: 'delta' })).rejects.toEqual(
    refused('"delta" is not trusted'),
  );
});

test("a trusted node cannot take another's name", async () => {
  const all = [alpha, bravo, charlie].map(({ trustLine }) => trustLine);
  const liar = await end(charlie, all, { securityName: 'alpha' });
  await expect(establish(liar, await end(bravo, all))).rejects.toEqual(
    refused(/lacks the key that is trusted for "alpha"/),
  );
});

test('a name can have an old key and a new one', async () => {
  const renewed = generateEd25519Key('alpha');
  const server = await end(bravo, [alpha.trustLine, renewed.trustLine]);
  for (const key of [alpha, renewed]) {
    const ends = await establish(await end(key, [bravo.trustLine]), server);
    expect(ends.server.peerIdentity.name).toBe('alpha');
  }
});

test('a peer has the privileges that it claims, if the trust file grants them', async () => {
  const server = await end(bravo, [`${alpha.trustLine} read write # not admin`]);
  const claim = async (privileges) =>
    establish(await end(alpha, [bravo.trustLine], { privileges }), server);
  expect((await claim(['read'])).server.peerIdentity.privileges).toEqual(['read']);
  expect((await claim([])).server.peerIdentity).toStrictEqual({
    name: 'alpha',
    mechanism: 'ed25519',
  });
  await expect(claim(['read', 'admin'])).rejects.toEqual(
    refused(/does not grant "admin" to "alpha"/),
  );
  await expect(claim(['read write'])).rejects.toThrow(/^privileges must have no blank/);
  await expect(claim(['x'.repeat(250)])).rejects.toThrow(/must total at most 255 bytes/);
});

test('an encrypted key continues the acquisition until the passphrase is right', async () => {
  const { privateKey, trustLine } = generateEd25519Key('alpha', { passphrase: 'sésame' });
  const authData = { privateKey, trusted: trustLine };
  const { credentials, ...first } = await vault.acquireCredentials({
    mechanism: 'ed25519',
    authData,
  });
  expect(first).toEqual({ status: 'continue', continuationData: 'passphrase for the private key' });
  await expect(vault.initSecurityContext({ credentials })).rejects.toEqual(
    coded('CREDENTIALS', /continueAcquisition/),
  );

  const answer = (responseData) => vault.continueAcquisition({ credentials, responseData });
  for (const wrong of ['sesame', '']) {
    await expect(answer(wrong)).rejects.toEqual(coded('CREDENTIALS', /passphrase is wrong/));
  }
  expect(credentials.state).toBe('continuing');
  expect((await answer('sésame')).status).toBe('success');
  await expect(answer('sésame')).rejects.toEqual(coded('CREDENTIALS', /nothing to continue/));

  const atOnce = await acquire('ed25519', undefined, { ...authData, passphrase: 'sésame' });
  const ends = await establish({ credentials }, { credentials: atOnce });
  expect(ends.server.peerIdentity.name).toBe('alpha');
});

test('a key from elsewhere takes its name from the trust file, or must be given one', async () => {
  const { privateKey, publicKey } = generateKeyPairSync('ed25519');
  const raw = publicKey.export({ type: 'spki', format: 'der' }).subarray(-32).toString('base64');
  for (const key of [privateKey, privateKey.export({ type: 'pkcs8', format: 'pem' })]) {
    const { credentials } = await end({ privateKey: key }, [`delta ed25519 ${raw}`]);
    expect(credentials.securityName).toBe('delta');
    await expect(end({ privateKey: key }, [alpha.trustLine])).rejects.toThrow(
      /securityName is required/,
    );
  }
  await expect(end({ privateKey: publicKey }, [alpha.trustLine])).rejects.toThrow(TypeError);
});

test('authData has one key and one trust list', async () => {
  const { privateKey, trustLine: trusted } = alpha;
  await expect(acquire('ed25519', 'a', { privateKey })).rejects.toThrow(
    /one of trusted and trustFile/,
  );
  await expect(acquire('ed25519', 'a', { privateKey, keyFile: 'k', trusted })).rejects.toThrow(
    /one of privateKey and keyFile/,
  );
});
