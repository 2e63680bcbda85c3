import { once } from 'node:events';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { type Credentials, type InitRequest, loadCredentials } from 'mockets/vault';
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { testDamage } from './damage.js';
import { acquire, CASTS, coded, establish, refused, uniqueChannel, vault } from './helpers.js';
import { hasKerberos, REALM, useKdc } from './kdc.js';
import { testProtection } from './protection.js';

const SERVICE = 'mockets/bravo.test';
const identity = (name) => ({ name: `${name}@${REALM}`, mechanism: 'kerberos' });

function setEnv(name, value) {
  const before = process.env[name];
  vi.stubEnv(name, value);
  onTestFinished(() => void vi.stubEnv(name, before));
}

describe.skipIf(!hasKerberos)('kerberos', () => {
  const kdc = useKdc();
  const byKeytab = async (name) => loadCredentials({ keytab: await kdc.keytab(name) });
  const byCache = async (cache) => loadCredentials({ ticketCache: await cache });
  let client: InitRequest;
  let server: { credentials: Credentials };

  beforeAll(async () => {
    client = { credentials: await byCache(kdc.ticketCache('alpha')), targetName: SERVICE };
    server = { credentials: await byKeytab(SERVICE) };
  }, 60_000);

  describe('messages', () => testProtection(() => [client, server]));
  describe('tokens', () => testDamage(() => [client, server], 100));

  test.each([
    [uniqueChannel(), 2],
    [{ channelBindings: 'tcp' }, 3],
    [{}, 3],
  ])('both ends are proven (%#)', async (channel, count) => {
    const ends = await establish({ ...client, ...channel }, { ...server, ...channel });
    expect(ends.tokens).toHaveLength(count);
    expect(ends.client.peerIdentity).toStrictEqual(identity(SERVICE));
    expect(ends.server.peerIdentity).toStrictEqual(identity('alpha'));
  });

  test('one keytab serves a node as client and as server, many times at once', async () => {
    const [credentials, peer] = [await byKeytab('charlie'), server.credentials];
    expect(credentials.securityName).toBe(`charlie@${REALM}`);
    const both = () => [
      establish({ credentials, targetName: `${SERVICE}@${REALM}` }, server),
      establish({ credentials: peer, targetName: 'charlie' }, { credentials }),
    ];
    const all = await Promise.all(Array.from({ length: 10 }, both).flat());
    expect(all.map((ends) => ends.server.peerIdentity)).toEqual(
      Array(10)
        .fill([identity('charlie'), identity(SERVICE)])
        .flat(),
    );
  });

  test('securityName picks a principal from a keytab, and no other is served', async () => {
    const [first, second] = [await kdc.keytab('charlie'), await kdc.keytab(SERVICE)];
    const keytab = kdc.path('both');
    writeFileSync(keytab, Buffer.concat([readFileSync(first), readFileSync(second).subarray(2)]));
    const credentials = await loadCredentials({ keytab, securityName: SERVICE });
    await establish(client, { credentials });
    await expect(establish({ ...client, targetName: 'charlie' }, { credentials })).rejects.toEqual(
      refused(/refused the client.*charlie/),
    );
  });

  test("the system's own cache and keytab are the defaults", async () => {
    setEnv('KRB5CCNAME', await kdc.ticketCache('charlie'));
    setEnv('KRB5_KTNAME', await kdc.keytab(SERVICE));
    const ends = await establish(
      { credentials: await loadCredentials({ mechanism: 'kerberos' }), targetName: SERVICE },
      { credentials: await acquire('kerberos', undefined, undefined, { method: 'keytab' }) },
    );
    expect(ends.server.peerIdentity).toEqual(identity('charlie'));
  });

  test('a server can hold it beside other credentials', async () => {
    const credentials = [(await CASTS.psk()).bravo, await byKeytab('charlie'), server.credentials];
    expect((await establish(client, { credentials })).client.peerIdentity).toEqual(
      identity(SERVICE),
    );
  });

  test('files that cannot be used are named', async () => {
    const [absent, junk] = [kdc.path('absent'), kdc.path('junk')];
    writeFileSync(junk, 'not what Kerberos wrote');
    for (const file of [absent, junk]) {
      for (const key of ['keytab', 'ticketCache']) {
        await expect(loadCredentials({ [key]: file })).rejects.toEqual(coded('CREDENTIALS', file));
      }
    }
    const files = { keytab: await kdc.keytab('alpha'), securityName: 'nobody' };
    await expect(loadCredentials(files)).rejects.toEqual(coded('CREDENTIALS', /nobody/));
  });

  test('a client needs a target that the KDC knows, and a server needs a keytab', async () => {
    await expect(establish({ ...client, targetName: undefined }, server)).rejects.toThrow(
      TypeError,
    );
    await expect(establish({ ...client, targetName: 'nobody' }, server)).rejects.toEqual(
      refused(/no ticket for "nobody".*not found in Kerberos database/),
    );
    await expect(establish(client, { credentials: client.credentials })).rejects.toEqual(
      coded('CREDENTIALS', /needs a keytab/),
    );
  });

  test('an expired ticket is refused when acquired, and when it expires later', async () => {
    const expired = await kdc.expiredTicketCache('alpha', SERVICE);
    await expect(byCache(expired)).rejects.toEqual(coded('CREDENTIALS', /expired/));

    const cache = await kdc.ticketCache('alpha');
    const later = { ...client, credentials: await byCache(cache) };
    copyFileSync(expired, cache);
    await expect(establish(later, server)).rejects.toEqual(refused(/no ticket.*expired/));
    copyFileSync(await kdc.ticketCache('alpha'), cache);
    expect((await establish(later, server)).server.state).toBe('established');
  });

  test('an expired ticket is refused by the server if a client sends it', async () => {
    const credentials = await byCache(
      kdc.expiredTicketCache('alpha', SERVICE, { disguised: true }),
    );
    await expect(establish({ ...client, credentials }, server)).rejects.toEqual(
      refused('Kerberos refused the client: Ticket expired'),
    );
  });

  test('a token relayed from another channel is refused', async () => {
    const relayed = establish({ ...client, ...uniqueChannel() }, { ...server, ...uniqueChannel() });
    await expect(relayed).rejects.toEqual(refused(/channel bindings/));
  });

  test("MIT's sample client is refused, since it sends no channel bindings", async () => {
    const listener = createServer().listen(0, '127.0.0.1');
    onTestFinished(() => void listener.close());
    await once(listener, 'listening');
    const args = [
      '-port',
      `${listener.address().port}`,
      '-v1',
      '127.0.0.1',
      'mockets@bravo.test',
      'x',
    ];
    const env = { KRB5CCNAME: await kdc.ticketCache('alpha') };
    const sample = kdc.run('gss-client', args, env).catch(() => {});
    const [socket] = await once(listener, 'connection');
    let framed = Buffer.alloc(0);
    for await (const chunk of socket) {
      framed = Buffer.concat([framed, chunk]);
      if (framed.length > 4 && framed.length === 4 + framed.readUint32BE()) break;
    }
    await sample;

    const token = Buffer.concat([Buffer.of(1, 4, 0x10), framed.subarray(4)]);
    await expect(
      vault.acceptSecurityContext({ ...server, ...uniqueChannel(), token }),
    ).rejects.toEqual(refused(/sent no channel bindings/));
  });

  test('a reflected token is refused', async () => {
    const { context, token } = await vault.initSecurityContext(client);
    const request = token.subarray(3);
    const asAnswer = Buffer.of(
      1,
      1,
      request.length >> 8,
      request.length,
      ...request,
      ...Buffer.alloc(44),
    );
    await expect(context.continue(asAnswer)).rejects.toEqual(refused(/refused the server/));
  });

  test('a replay proves nobody, even at a server whose replay cache has not seen it', async () => {
    const { tokens } = await establish(client, server);
    const replay = () => vault.acceptSecurityContext({ ...server, token: tokens[0] });
    await expect(replay()).rejects.toEqual(refused(/replay/));

    setEnv('KRB5RCACHETYPE', 'none');
    const { status, context } = await replay();
    expect([status, context.peerIdentity]).toEqual(['continue', undefined]);
    await expect(context.continue(tokens[2])).rejects.toEqual(refused(/replayed/));
  });

  test('with simple delegation, the server can act as the client', async () => {
    const credentials = await byCache(kdc.ticketCache('alpha', ['-f']));
    const plain = await establish({ ...client, credentials }, server);
    expect(plain.server.receivedCredentials).toBeUndefined();

    const first = await establish({ ...client, credentials, delegationMode: 'simple' }, server);
    expect(first.server.delegationMode).toBe('simple');
    const received = first.server.receivedCredentials;
    first.server.dispose();
    const third = { credentials: await byKeytab('charlie') };
    const second = await establish({ credentials: received, targetName: 'charlie' }, third);
    expect(second.server.peerIdentity).toEqual(identity('alpha'));
  });

  test('delegation that cannot be honoured is refused', async () => {
    await expect(establish({ ...client, delegationMode: 'simple' }, server)).rejects.toEqual(
      refused(/forwardable/),
    );
    await expect(establish({ ...client, delegationMode: 'composite' }, server)).rejects.toEqual(
      coded('UNSUPPORTED', /composite/),
    );
  });
});
