import { createSecretKey, randomBytes } from 'node:crypto';
import { ClientSecurityContext, MocketError, ServerSecurityContext } from 'mockets/vault';
import { expect, test } from 'vitest';
import { startNode } from '../mocket/helpers.js';
import { acquire, CASTS, coded, establish, rejection, vault } from './helpers.js';

const { alpha, bravo } = await CASTS.psk();
const key = randomBytes(32);

test('it lists its mechanisms, their OIDs and their methods', () => {
  const mechs = vault.getSupportedMechs();
  expect(mechs.map(({ mechanism, delegationModes }) => [mechanism, delegationModes])).toEqual([
    ['psk', ['none']],
    ['ed25519', ['none']],
    ['kerberos', ['none', 'simple']],
  ]);
  expect(vault.supportedMechOids).toEqual(mechs.map(({ oid }) => oid));
  expect(vault.getSupportedAuthenMethods('psk')).toEqual(['sharedKey']);
  expect(vault.getSupportedAuthenMethods('1.2.840.113554.1.2.2')).toEqual([
    'ticketCache',
    'keytab',
  ]);
});

test('an unknown mechanism or method is a BAD_PARAM', async () => {
  const unknown = coded('BAD_PARAM', /no mechanism "sesame"; this vault has psk, ed25519/);
  expect(() => vault.getSupportedAuthenMethods('sesame')).toThrow(unknown);
  await expect(acquire('sesame', 'alpha', key)).rejects.toEqual(unknown);
  await expect(acquire('psk', 'alpha', key, { method: 'password' })).rejects.toEqual(
    coded('BAD_PARAM', /sharedKey/),
  );
  await expect(
    vault.initSecurityContext({ credentials: alpha, mechanism: 'ed25519' }),
  ).rejects.toEqual(coded('BAD_PARAM', /are for psk/));
});

test('what a mechanism cannot honour is refused', async () => {
  const init = (more) => vault.initSecurityContext({ credentials: alpha, ...more });
  await expect(init({ delegationMode: 'simple' })).rejects.toEqual(
    coded('UNSUPPORTED', /delegation/),
  );
  await expect(init({ mechData: key })).rejects.toEqual(coded('UNSUPPORTED', /mechData/));
  for (const mechanism of ['psk', 'kerberos']) {
    await expect(acquire(mechanism, 'alpha', key, { privileges: ['admin'] })).rejects.toEqual(
      coded('UNSUPPORTED', /privileges/),
    );
  }
});

test.each([
  [{ authData: randomBytes(31) }, RangeError, /at least 32 random bytes, not 31/],
  [{ authData: 'a password of more than thirty-two letters' }, TypeError, /never a password/],
  [{ authData: undefined }, TypeError, /^authData/],
  [{ securityName: undefined }, TypeError, /^securityName/],
  [{ securityName: '' }, RangeError, /^securityName/],
  [{ securityName: 'a\nb' }, RangeError, /^securityName/],
  [{ securityName: 'é'.repeat(128) }, RangeError, /^securityName .* 255 bytes/],
  [{ mechanism: undefined }, TypeError, /^mechanism/],
  [{ privileges: 'admin' }, TypeError, /^privileges/],
  [{ name: 'alpha' }, TypeError, /unknown key 'name'/],
])('acquireCredentials names a bad argument (%#)', async (more, type, message) => {
  const error = await rejection(acquire('psk', 'alpha', key, more));
  expect([error.constructor, error.message]).toEqual([type, expect.stringMatching(message)]);
});

test.each([
  [{ credentials: [alpha] }, /^credentials/],
  [{ associationOptions: ['secrecy'] }, /^associationOptions\[0\] must be one of integrity/],
  [{ channelBindings: 7 }, /^channelBindings/],
  [{ uniqueBindings: true }, /^channelBindings must have at least 16 bytes/],
  [{ delegationMode: true }, /^delegationMode/],
])('initSecurityContext names a bad argument (%#)', async (more, message) => {
  await expect(vault.initSecurityContext({ credentials: alpha, ...more })).rejects.toThrow(message);
});

test('a name is any printable text of up to 255 bytes, and the key is copied', async () => {
  const [name, own] = [`\ufeff 部隊 #2 ${'x'.repeat(241)}`, Buffer.from(key)];
  const credentials = await acquire('psk', name, own);
  own.fill(0);
  const peer = await acquire('psk', 'bravo', createSecretKey(key));
  const { server } = await establish({ credentials }, { credentials: peer });
  expect([Buffer.byteLength(name), server.peerIdentity.name]).toEqual([255, name]);
});

test('each step gives a status, and an established context takes no more tokens', async () => {
  const client = await vault.initSecurityContext({ credentials: alpha });
  expect(() => client.context.protect('early')).toThrow(coded('CONTEXT_STATE', /continuing/));
  const server = await vault.acceptSecurityContext({ credentials: bravo, token: client.token });
  const third = await client.context.continue(server.token);
  const last = await server.context.continue(third.token);
  const statuses = [client, server, third, last].map(({ status }) => status);
  expect(statuses).toEqual(['continue', 'continue', 'success', 'success']);
  expect(client.context).toBeInstanceOf(ClientSecurityContext);
  expect(server.context).toBeInstanceOf(ServerSecurityContext);

  const error = await rejection(server.context.continue(third.token));
  expect(error).toBeInstanceOf(MocketError);
  expect([error.code, server.context.state]).toEqual(['ERR_MOCKET_CONTEXT_STATE', 'established']);
});

test('credentials that were disposed of start nothing, but their contexts live on', async () => {
  const cast = await CASTS.psk();
  const { client, server } = await establish(
    { credentials: cast.alpha },
    { credentials: cast.bravo },
  );
  await cast.alpha[Symbol.asyncDispose]();
  expect([cast.alpha.state, cast.alpha.securityName]).toEqual(['disposed', undefined]);
  await expect(vault.initSecurityContext({ credentials: cast.alpha })).rejects.toEqual(
    coded('CREDENTIALS', /disposed/),
  );
  expect(String(server.reclaim(client.protect('still here')))).toBe('still here');
});

test('an aborted signal stops a call before it starts', async () => {
  const signal = AbortSignal.abort('enough');
  await expect(acquire('psk', 'alpha', key, { signal })).rejects.toBe('enough');
  await expect(vault.initSecurityContext({ credentials: alpha, signal })).rejects.toBe('enough');
});

test('require() loads it', async () => {
  const script = "console.log(require('mockets/vault').Vault.name)";
  expect((await startNode(['--eval', script]).ended).stdout).toBe('Vault\n');
});
