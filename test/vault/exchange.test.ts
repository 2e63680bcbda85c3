// The interface through which a connection uses credentials.

import { describe, expect, test } from 'vitest';
import { beginExchange, checkCredentials } from '../../dist/mocket/credentials.js';
import { CASTS, coded, refused, uniqueChannel } from './helpers.js';

describe.each([
  ['psk', [26, 24]],
  ['ed25519', [74, 72]],
])('%s', async (mechanism, lengths) => {
  const { alpha, bravo, impostor } = await CASTS[mechanism]();
  const channel = uniqueChannel();
  const begin = (role, credentials) =>
    beginExchange(checkCredentials('credentials', credentials), { role, ...channel });

  test('takes one round trip, with tokens of only a name and a proof', async () => {
    const [client, server] = [begin('client', alpha), begin('server', [bravo])];
    const opening = await client.step();
    const answer = await server.step(opening);
    expect([client.peerIdentity, server.peerIdentity]).toEqual([
      undefined,
      { name: 'alpha', mechanism },
    ]);
    expect(await client.step(answer)).toBeUndefined();
    expect(client.peerIdentity).toEqual({ name: 'bravo', mechanism });
    expect([opening.length, answer.length]).toEqual(lengths);
  });

  test('a failure is final', async () => {
    const server = begin('server', bravo);
    await expect(server.step(await begin('client', impostor).step())).rejects.toEqual(refused());
    const honest = await begin('client', alpha).step();
    await expect(server.step(honest)).rejects.toEqual(coded('CONTEXT_STATE', /failed/));
    expect(server.peerIdentity).toBeUndefined();
  });

  test('a step that is running when the exchange is disposed of proves nobody', async () => {
    const server = begin('server', bravo);
    const step = server.step(await begin('client', alpha).step());
    server.dispose();
    await expect(step).rejects.toEqual(coded('CONTEXT_STATE', /disposed/));
    expect(server.peerIdentity).toBeUndefined();
  });

  test('a client has one identity', () => {
    expect(() => begin('client', [alpha, bravo])).toThrow(/client's credentials must be one/);
  });

  test('credentials are known by a key that every copy of the package shares', () => {
    expect(alpha[Symbol.for('mockets.Credentials.beginExchange')]).toBeTypeOf('function');
    for (const value of [[], {}, null, [alpha, 'key']]) {
      expect(() => checkCredentials('credentials', value)).toThrow(/^credentials must be/);
    }
  });
});
