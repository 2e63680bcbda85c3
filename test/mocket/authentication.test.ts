import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { inspect } from 'node:util';
import { Mocket, ServerMocket } from 'mockets';
import { generateEd25519Key, loadCredentials } from 'mockets/vault';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { acquire, CASTS, coded, refused } from '../vault/helpers.js';
import { hasKerberos, REALM, useKdc } from '../vault/kdc.js';
import { refusal, scripted, tampering } from './credentials.js';
import {
  accept,
  closeAndCollect,
  dial,
  FLOWS,
  failureOf,
  HOST,
  isPending,
  listen,
  newMocket,
  newRelay,
  pair,
  range,
  receiveTexts,
  spyOnWarnings,
  tap,
  textsUntilClosed,
  until,
} from './helpers.js';

const REJECTED = refused(/did not accept this end's credentials/);

describe.each(['psk', 'ed25519'])('%s', (mechanism) => {
  let cast: Awaited<ReturnType<typeof CASTS.psk>>;
  beforeAll(async () => {
    cast = await CASTS[mechanism]();
  });

  test.each([false, true])(
    'both ends are proven (two-way handshake: %s)',
    async (useTwoWayHandshake) => {
      const authorize = vi.fn(async () => true);
      const ends = await pair(
        { credentials: cast.alpha, targetName: 'bravo', useTwoWayHandshake },
        { credentials: cast.bravo, authorize },
      );
      expect(ends.client.peerIdentity).toStrictEqual({ name: 'bravo', mechanism });
      expect(ends.peer.peerIdentity).toStrictEqual({ name: 'alpha', mechanism });
      expect(authorize.mock.calls).toEqual([[ends.peer.peerIdentity]]);
      expect(ends.peer.getStatistics().getReceivedByteCount()).toBe(0);
      await ends.sender.send('hello');
      expect(await closeAndCollect(ends)).toEqual(['hello']);
    },
  );

  test('the client can send after one token each way', async () => {
    const order: string[] = [];
    const noting = (name) =>
      tampering(cast[name], (token) => {
        if (token) order.push(name);
        return token;
      });
    await pair({ credentials: noting('alpha') }, { credentials: noting('bravo') });
    expect(order).toEqual(['alpha', 'bravo']);
  });

  test('a client with the wrong key is refused', async () => {
    const errors = await refusal({ credentials: cast.impostor }, { credentials: cast.bravo });
    expect(errors).toEqual({ atClient: REJECTED, atServer: refused(/^turned away 127.0.0.1:/) });
  });

  test('a server of another name is refused', async () => {
    const client = { credentials: cast.alpha, targetName: 'charlie' };
    const errors = await refusal(client, { credentials: cast.bravo });
    expect(errors).toEqual({ atClient: refused(/targetName/), atServer: refused() });
  });

  test("a flipped bit in either end's token is refused", async () => {
    const flipping = (name) =>
      tampering(cast[name], (token) =>
        token?.map((byte, at) => (at === token.length - 1 ? byte ^ 1 : byte)),
      );
    const ofClient = await refusal({ credentials: flipping('alpha') }, { credentials: cast.bravo });
    expect(ofClient).toEqual({ atClient: REJECTED, atServer: refused() });
    const ofServer = await refusal({ credentials: cast.alpha }, { credentials: flipping('bravo') });
    expect(ofServer).toEqual({ atClient: refused(), atServer: REJECTED });
  });

  test('a reflected token is refused', async () => {
    const peerIdentity = { name: 'anyone', mechanism };
    const mirror = scripted(() => ({ step: async (token) => token, peerIdentity }));
    const errors = await refusal({ credentials: cast.alpha }, { credentials: mirror });
    expect(errors).toEqual({ atClient: refused(), atServer: REJECTED });
  });

  test('a relay that passes tokens between two connections is refused', async () => {
    const { server, port } = await listen({ credentials: cast.bravo });
    const [accepting, reported] = [server.accept(), once(server, 'clientError')];
    const passOn = async (token) => {
      await dial(port, { credentials: scripted(() => ({ step: async () => token })) });
    };
    const errors = await refusal(
      { credentials: cast.alpha },
      { credentials: scripted(() => ({ step: passOn })) },
    );
    expect(errors).toEqual({ atClient: REJECTED, atServer: REJECTED });
    expect((await reported)[0]).toEqual(refused());
    expect(await isPending(accepting)).toBe(true);
  });

  test('a replayed session opens nothing and delivers nothing', async () => {
    const { server, port } = await listen({ credentials: cast.bravo });
    const wire = await tap(port);
    const client = await dial(wire.port, { credentials: cast.alpha });
    const peer = await accept(server);
    await client.send(false, false, 'once');
    expect(await receiveTexts(peer, 1)).toEqual(['once']);
    for (const datagram of [...wire.seen.toServer]) wire.inject(datagram);
    await client.send(true, true, 'last');
    expect(await closeAndCollect({ client, peer })).toEqual(['last']);
    expect(await isPending(server.accept())).toBe(true);
  });
});

test('a server that the client does not trust never accepts the connection', async () => {
  const [alpha, bravo, other] = ['alpha', 'bravo', 'other'].map((name) => generateEd25519Key(name));
  const trusting = ({ privateKey, trustLine }, peer) =>
    acquire('ed25519', undefined, { privateKey, trusted: `${trustLine}\n${peer.trustLine}` });
  const errors = await refusal(
    { credentials: await trusting(alpha, other) },
    { credentials: await trusting(bravo, alpha) },
  );
  expect(errors).toEqual({ atClient: refused(), atServer: REJECTED });
});

test('a server can hold credentials of several mechanisms', async () => {
  const casts = [await CASTS.psk(), await CASTS.ed25519()];
  const { server, port } = await listen({ credentials: casts.map(({ bravo }) => bravo) });
  for (const { alpha } of casts) {
    await dial(port, { credentials: alpha });
    expect((await accept(server)).peerIdentity?.mechanism).toBe(alpha.mechanism);
  }
});

describe('whatever the mechanism', () => {
  let [client, server] = [{}, {}];
  beforeAll(async () => {
    const { alpha, bravo } = await CASTS.psk();
    [client, server] = [{ credentials: alpha }, { credentials: bravo }];
  });

  test.each([
    [() => false, /did not return true for "alpha"/],
    [async () => 'yes', /did not return true/],
    [() => Promise.reject(new Error('no database')), /authorize threw for "alpha".*no database/],
  ])('authorize refuses, and only its own end learns why (%#)', async (authorize, cause) => {
    const errors = await refusal(client, { ...server, authorize });
    expect(errors).toEqual({ atClient: REJECTED, atServer: coded('UNAUTHORIZED', cause) });
  });

  test('a client can have an authorize too', async () => {
    const errors = await refusal({ ...client, authorize: () => false }, server);
    expect(errors).toEqual({ atClient: coded('UNAUTHORIZED', /"bravo"/), atServer: REJECTED });
  });

  test('neither end falls back to anonymous or to classic', async () => {
    const [anonymous, wanting] = [refused(/has no credentials/), refused(/wants credentials/)];
    expect(await refusal({}, server)).toEqual({ atClient: wanting, atServer: anonymous });
    expect(await refusal(client, {})).toEqual({ atClient: anonymous, atServer: wanting });
    const mismatch = coded('WIRE_MISMATCH');
    expect(await refusal({ wire: 'classic' }, server)).toEqual({
      atClient: mismatch,
      atServer: mismatch,
    });
    const { port } = await listen({ wire: 'classic' });
    expect(await failureOf(dial(port, client))).toEqual(mismatch);
  });

  test.each([
    ['offer', (datagram) => datagram.subarray(0, datagram.indexOf('MKTS') - 4)],
    ['wish to authenticate', (datagram) => datagram.with(-1, datagram.at(-1) & 0x7f)],
  ])('a stripped %s connects nobody, even to a server that would take anyone', async (_, strip) => {
    spyOnWarnings();
    for (const options of [server, {}]) {
      const listening = await listen(options);
      const wire = await tap(listening.port, {
        isOpen: ({ toServer }) => void wire.inject(Buffer.from(strip(toServer.at(-1)))),
      });
      expect(await failureOf(newMocket(client).connect(HOST, wire.port, 400))).toBeInstanceOf(
        Error,
      );
      expect(await isPending(listening.server.accept())).toBe(true);
    }
  });

  test('a peer that does not finish in time is dropped, and so is one whose server closes', async () => {
    const authorize = vi.fn(() => new Promise(() => {}));
    const errors = await refusal(client, { ...server, authorize, authenticationTimeout: 50 });
    expect(errors).toEqual({
      atClient: coded('PEER_ABORTED'),
      atServer: coded('AUTHENTICATION_TIMEOUT', /50 ms/),
    });

    authorize.mockClear();
    const listening = await listen({ ...server, authorize });
    const failure = failureOf(dial(listening.port, client));
    await until(() => authorize.mock.calls.length > 0);
    await listening.server.close();
    expect(await failure).toEqual(coded('PEER_ABORTED'));
  });

  test('an abort ends the wait for authorize, and the mocket can try again', async () => {
    spyOnWarnings();
    const controller = new AbortController();
    const authorize = vi
      .fn(() => true)
      .mockImplementationOnce(() => new Promise(() => controller.abort()));
    const { port } = await listen({ ...server, authorize });
    const mocket = newMocket(client);
    expect(await failureOf(mocket.connect(HOST, port, { signal: controller.signal }))).toBe(
      controller.signal.reason,
    );
    await mocket.connect(HOST, port);
    expect(mocket.peerIdentity?.name).toBe('bravo');
  });

  test('what a client sends before it closes at once arrives, on a link that loses a fifth', async () => {
    await Promise.all(
      range(6).map(async (seed) => {
        const listening = await listen(server);
        const mocket = await dial(newRelay(listening.port, { loss: 0.2, seed }).port, client);
        for (const { reliable, sequenced, name } of FLOWS.slice(0, 2))
          await mocket.send(reliable, sequenced, name);
        void failureOf(mocket.close());
        const texts = await receiveTexts(await accept(listening.server), 2);
        expect(texts.sort()).toEqual(['reliable sequenced', 'reliable unsequenced']);
      }),
    );
  });

  test('a server can send and close as soon as it accepts', async () => {
    const listening = await listen(server);
    const greeting = accept(listening.server).then((peer) =>
      Promise.all([peer.send(true, false, 'hi'), peer.close()]),
    );
    expect(await textsUntilClosed(await dial(listening.port, client))).toEqual(['hi']);
    await greeting;
  });

  test('a message costs the same bytes as without credentials', async () => {
    const lengths = async (clientOptions, serverOptions) => {
      const listening = await listen(serverOptions);
      const wire = await tap(listening.port);
      const mocket = await dial(wire.port, clientOptions);
      const peer = await accept(listening.server);
      // The first may carry an acknowledgement.
      for (const length of [10, 1000])
        await mocket.getSender(true, true).deliver(Buffer.alloc(length));
      expect(peer.isConnected()).toBe(true);
      return Math.max(...wire.seen.toServer.map(({ length }) => length));
    };
    // An acknowledgement that rides along is the only difference there could be.
    expect(Math.abs((await lengths(client, server)) - (await lengths({}, {})))).toBeLessThan(10);
  });

  test.each([Mocket, ServerMocket])('options that would prove nothing are refused (%#)', (End) => {
    expect(() => new End({ ...client, wire: 'classic' })).toThrow(
      coded('UNSUPPORTED', /credentials/),
    );
    expect(() => new End({ targetName: 'bravo' })).toThrow(/targetName needs credentials/);
    expect(() => new End({ authorize: () => true })).toThrow(/authorize needs credentials/);
    expect(() => new End({ ...client, authorize: true })).toThrow(/authorize must be a function/);
    expect(() => new End({ credentials: [] })).toThrow(TypeError);
  });
});

test('no error or inspection shows a key', async () => {
  const keys = [randomBytes(32), randomBytes(32)];
  const [one, other] = await Promise.all(keys.map((key) => acquire('psk', 'alpha', key)));
  const mistake = await failureOf(
    (async () => new Mocket({ credentials: keys[0].toString('hex') }))(),
  );
  const seen = [
    mistake,
    await refusal({ credentials: one }, { credentials: other }),
    await pair({ credentials: one }),
  ];
  const shown = inspect(seen, { depth: 9, showHidden: true, getters: true }).replaceAll(' ', '');
  for (const key of keys) {
    for (const encoding of ['hex', 'base64'])
      expect(shown).not.toContain(key.toString(encoding).slice(0, 16));
  }
});

describe.skipIf(!hasKerberos)('kerberos', () => {
  const SERVICE = 'mockets/bravo.test';
  const kdc = useKdc();
  const byKeytab = async (name) => ({
    credentials: await loadCredentials({ keytab: await kdc.keytab(name) }),
  });

  test('both ends are proven', async () => {
    const ends = await pair(
      { ...(await byKeytab('alpha')), targetName: SERVICE },
      await byKeytab(SERVICE),
    );
    expect(ends.client.peerIdentity).toStrictEqual({
      name: `${SERVICE}@${REALM}`,
      mechanism: 'kerberos',
    });
    expect(ends.peer.peerIdentity?.name).toBe(`alpha@${REALM}`);
    await ends.sender.send('hello');
    expect(await closeAndCollect(ends)).toEqual(['hello']);
  });

  test('an expired ticket is refused', async () => {
    const ticketCache = await kdc.expiredTicketCache('alpha', SERVICE, { disguised: true });
    const client = { credentials: await loadCredentials({ ticketCache }), targetName: SERVICE };
    const errors = await refusal(client, await byKeytab(SERVICE));
    expect(errors).toEqual({ atClient: REJECTED, atServer: refused(/expired/) });
  });

  test('a ticket for another service is refused', async () => {
    await kdc.keytab('mockets/other.test');
    const client = { ...(await byKeytab('alpha')), targetName: 'mockets/other.test' };
    expect(await refusal(client, await byKeytab(SERVICE))).toEqual({
      atClient: REJECTED,
      atServer: refused(),
    });
  });
});
