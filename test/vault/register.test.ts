import { once } from 'node:events';
import { Vault } from 'mockets/vault';
import { expect, test } from 'vitest';
import { coded, establish, refused } from './helpers.js';

/** A mechanism that believes what it is told, with any part of its principal replaced. */
function gullible(overrides = {}) {
  const principal = (name) => ({
    name,
    authSpecificData: 'welcome',
    *initiate({ mechData }) {
      return { peerName: String(yield Buffer.from(mechData ?? name)), token: Buffer.from('bye') };
    },
    async *accept(token) {
      yield Buffer.from(name);
      return { peerName: String(token) };
    },
    ...overrides,
  });
  return {
    name: 'gullible',
    oid: '1.3.6.1.4.1.32473.1',
    methods: ['ask'],
    takesMechData: true,
    acquire: ({ securityName }) =>
      securityName
        ? principal(securityName)
        : { continuationData: 'who are you?', resume: (name) => principal(String(name)) },
  };
}

async function credentialsOf(mechanism, securityName = 'alpha') {
  const vault = new Vault();
  vault.register(mechanism);
  return (await vault.acquireCredentials({ mechanism: 'gullible', securityName })).credentials;
}

test('a mechanism is registered once, and in one vault', () => {
  const vault = new Vault();
  vault.register(gullible());
  expect(vault.supportedMechOids).toContain('1.3.6.1.4.1.32473.1');
  expect(vault.getSupportedAuthenMethods('gullible')).toEqual(['ask']);
  expect(new Vault().supportedMechOids).toHaveLength(3);
  for (const twin of [{ name: 'other' }, { name: 'psk', oid: '1.2' }]) {
    expect(() => vault.register({ ...gullible(), ...twin })).toThrow(coded('BAD_PARAM', /already/));
  }
});

test.each([
  ['name', 'No Good'],
  ['oid', '1..2'],
  ['methods', undefined],
  ['associationOptions', ['x']],
])('a bad %s is named', (key, value) => {
  expect(() => new Vault().register({ ...gullible(), [key]: value })).toThrow(`mechanism.${key}`);
});

test('it can continue an acquisition', async () => {
  const vault = new Vault();
  vault.register(gullible());
  const { credentials, ...first } = await vault.acquireCredentials({ mechanism: 'gullible' });
  expect(first).toEqual({ status: 'continue', continuationData: 'who are you?' });
  const second = await vault.continueAcquisition({ credentials, responseData: 'alpha' });
  expect(second).toEqual({ status: 'success', credentials, authSpecificData: 'welcome' });
  expect(credentials.securityName).toBe('alpha');
});

test('its tokens carry its name, and establish contexts', async () => {
  const [alpha, bravo] = [
    await credentialsOf(gullible()),
    await credentialsOf(gullible(), 'bravo'),
  ];
  const ends = await establish({ credentials: alpha, mechData: 'alias' }, { credentials: bravo });
  expect(ends.tokens[0].toString('latin1')).toBe('\x01\xff\x00\x08gulliblealias');
  expect(ends.client.peerIdentity).toEqual({ name: 'bravo', mechanism: 'gullible' });
  expect(ends.server.peerIdentity).toEqual({ name: 'alias', mechanism: 'gullible' });
});

test('an option that it does not declare, or declares and does not provide, is refused', async () => {
  const associationOptions = ['confidentiality'];
  const [modest, boastful] = [
    await credentialsOf(gullible()),
    await credentialsOf({ ...gullible(), associationOptions }),
  ];
  const connect = (client, server) =>
    establish({ credentials: client, associationOptions }, { credentials: server });
  await expect(connect(modest, boastful)).rejects.toEqual(coded('UNSUPPORTED', /confidentiality/));
  await expect(connect(boastful, modest)).rejects.toEqual(coded('UNSUPPORTED', /confidentiality/));
  await expect(connect(boastful, boastful)).rejects.toEqual(refused(/did not provide/));
});

test.each([
  [() => ({}), /named no peer/],
  [() => Promise.reject(new Error('not today')), /not today/],
])('a handshake that names nobody, or throws, proves nobody (%#)', async (finish, message) => {
  const credentials = await credentialsOf(
    gullible({
      async *accept() {
        yield Buffer.from('bravo');
        return await finish();
      },
    }),
  );
  await expect(establish({ credentials }, { credentials })).rejects.toEqual(refused(message));
});

test('an abort ends the context, and the handshake hears of it and cleans up', async () => {
  const events = [];
  const credentials = await credentialsOf(
    gullible({
      async *initiate({ signal }) {
        try {
          yield Buffer.from('alpha');
          if (!signal.aborted) await once(signal, 'abort');
          return { peerName: 'late', protection: { dispose: () => events.push('disposed') } };
        } finally {
          events.push('finally');
        }
      },
    }),
  );
  const { context } = await new Vault().initSecurityContext({ credentials });
  const controller = new AbortController();
  const step = context.continue(Buffer.of(1, 1), { signal: controller.signal });
  await expect(context.continue(Buffer.of(1, 1))).rejects.toEqual(coded('CONTEXT_STATE', /still/));
  controller.abort('enough');
  await expect(step).rejects.toBe('enough');
  await expect.poll(() => events).toEqual(['finally', 'disposed']);
  expect([context.state, context.peerIdentity]).toEqual(['disposed', undefined]);
});
