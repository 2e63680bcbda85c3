// What `protect` and `reclaim` must do with any mechanism.

import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { coded, establish, flipBit } from './helpers.js';

/** `ends` gives the requests of a client and a server that trust each other. */
export function testProtection(ends) {
  const connect = (associationOptions?) => {
    const [client, server] = ends();
    return establish({ ...client, associationOptions }, server);
  };
  const numbered = (context, count) =>
    Array.from({ length: count }, (_, index) => context.protect(`${index}`));
  const outcomes = (context, messages) =>
    messages.map((message) => {
      try {
        return String(context.reclaim(message));
      } catch (error) {
        return error.code.replace('ERR_MOCKET_', '');
      }
    });

  test.each([[undefined], [['integrity']]])('any size goes both ways (%j)', async (options) => {
    const { client, server } = await connect(options);
    for (const size of [0, 1, 200, 1 << 20]) {
      const message = randomBytes(size);
      expect(server.reclaim(client.protect(message)).equals(message)).toBe(true);
      expect(client.reclaim(new Uint8Array(server.protect(message))).equals(message)).toBe(true);
    }
  });

  test('confidentiality hides a message, and integrity alone does not', async () => {
    const shows = async (options) =>
      (await connect(options)).client.protect('at dawn').includes('dawn');
    expect(await shows(undefined)).toBe(false);
    expect(await shows(['confidentiality'])).toBe(false);
    expect(await shows(['integrity'])).toBe(true);
  });

  test.each([[undefined], [['integrity']]])('no damage gets through (%j)', async (options) => {
    const { client, server } = await connect(options);
    const sealed = client.protect('hello');
    const damaged = [
      ...Array.from({ length: sealed.length * 8 }, (_, bit) => flipBit(sealed, bit)),
      ...Array.from(sealed, (_, length) => sealed.subarray(0, length)),
      Buffer.concat([sealed, Buffer.of(0)]),
    ];
    expect(new Set(outcomes(server, damaged))).toEqual(new Set(['BAD_MESSAGE']));
    expect(outcomes(server, [sealed])).toEqual(['hello']);
  });

  test('a message is refused by its sender, and by another context of the same two', async () => {
    const [{ client, server, tokens }, other] = [await connect(), await connect()];
    const sealed = client.protect('hello');
    expect(() => client.reclaim(sealed)).toThrow(coded('BAD_MESSAGE'));
    expect(() => other.server.reclaim(sealed)).toThrow(coded('BAD_MESSAGE'));
    expect(() => server.reclaim(tokens[2].subarray(2))).toThrow(coded('BAD_MESSAGE'));
  });

  test.each([
    ['detectMisordering', ['0', 'MISORDERED', '1', 'REPLAYED', '2']],
    ['detectReplay', ['0', '2', '1', 'REPLAYED', 'REPLAYED']],
    ['integrity', ['0', '2', '1', '0', '2']],
  ])('with %s, messages 0, 2, 1, 0 and 2 give %j', async (option, expected) => {
    const { client, server } = await connect([option]);
    const sent = numbered(client, 3);
    expect(
      outcomes(
        server,
        [0, 2, 1, 0, 2].map((index) => sent[index]),
      ),
    ).toEqual(expected);
  });

  test('replay detection remembers 1024 messages, and refuses older ones', async () => {
    const { client, server } = await connect(['detectReplay']);
    const sent = numbered(client, 1026);
    const arrivals = [1, 1025, 1, 0, 2, 2, 1024].map((index) => sent[index]);
    expect(outcomes(server, arrivals).join()).toBe('1,1025,REPLAYED,REPLAYED,2,REPLAYED,1024');
  });

  test('both ends report the options in force, and a server can insist on some', async () => {
    const { client, server } = await connect(['detectReplay']);
    const inForce = [
      'integrity',
      'detectReplay',
      'establishTrustInTarget',
      'establishTrustInClient',
    ];
    expect([client.associationOptions, server.associationOptions]).toEqual([inForce, inForce]);

    const [init, accept] = ends();
    const strict = { ...accept, associationOptions: ['confidentiality'] };
    await establish(init, strict);
    await expect(establish({ ...init, associationOptions: ['integrity'] }, strict)).rejects.toEqual(
      coded('AUTHENTICATION', /did not ask for confidentiality/),
    );
  });

  test('a context refuses if it has no protection, or has been disposed of', async () => {
    const bare = await connect([]);
    expect(() => bare.client.protect('x')).toThrow(coded('UNSUPPORTED', /no protection/));
    const { client } = await connect();
    await client[Symbol.asyncDispose]();
    expect(() => client.protect('x')).toThrow(coded('CONTEXT_STATE', /disposed/));
  });
}
