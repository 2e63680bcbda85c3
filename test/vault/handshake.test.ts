import { describe, expect, test } from 'vitest';
import { CASTS, establish, refused, rejection, uniqueChannel, vault } from './helpers.js';

describe.each([
  ['psk', 16],
  ['ed25519', 64],
])('%s', async (mechanism, proofBytes) => {
  const { alpha, bravo, charlie, impostor } = await CASTS[mechanism]();

  describe.each([
    ['unique bindings', uniqueChannel(), 2],
    ['bindings that may recur', { channelBindings: 'tcp 127.0.0.1:1' }, 3],
    ['no bindings', {}, 3],
  ])('with %s', (_, channel, count) => {
    const client = { credentials: alpha, ...channel };
    const server = { credentials: bravo, ...channel };

    test.each([[undefined], [[]]])(`both are proven in ${count} tokens (%j)`, async (options) => {
      const ends = await establish({ ...client, associationOptions: options }, server);
      expect(ends.tokens).toHaveLength(count);
      expect(ends.client.peerIdentity).toStrictEqual({ name: 'bravo', mechanism });
      expect(ends.server.peerIdentity).toStrictEqual({ name: 'alpha', mechanism });
      expect([ends.client.state, ends.server.state]).toEqual(['established', 'established']);
    });

    test('a client with the wrong key is refused, and both ends are told', async () => {
      const { context, token } = await vault.initSecurityContext({
        ...client,
        credentials: impostor,
      });
      const error = await rejection(vault.acceptSecurityContext({ ...server, token }));
      expect(error).toEqual(refused(/key/));
      await expect(context.continue(error.token)).rejects.toEqual(refused(/the peer refused/));
      expect([context.state, context.peerIdentity]).toEqual(['failed', undefined]);
    });

    test('a server with the wrong key is refused', async () => {
      const ends = establish(
        { ...client, credentials: bravo },
        { ...server, credentials: impostor },
      );
      await expect(ends).rejects.toEqual(refused(/key/));
    });

    test('a server that is not the target refuses, so that it accepts nobody in vain', async () => {
      await establish({ ...client, targetName: 'bravo' }, server);
      await expect(establish({ ...client, targetName: 'charlie' }, server)).rejects.toEqual(
        refused(/asked for "charlie", but this is "bravo"/),
      );
    });

    test('a token relayed from another channel is refused', async () => {
      const elsewhere = { ...server, channelBindings: uniqueChannel().channelBindings };
      await expect(establish(client, elsewhere)).rejects.toEqual(refused(/relayed/));
    });

    test("a client's token is refused if it is reflected, even in the shape of an answer", async () => {
      const asAnswer = (token) =>
        Buffer.of(1, 1, ...token.subarray(3, -proofBytes - 1), ...token.subarray(-proofBytes));
      for (const [reflect, reason] of [
        [(token) => token, /does not continue/],
        [asAnswer, /key/],
      ]) {
        const { context, token } = await vault.initSecurityContext(client);
        await expect(context.continue(reflect(token))).rejects.toEqual(refused(reason));
      }
    });

    test("a server's proof does not open an exchange", async () => {
      const { tokens } = await establish(client, server);
      const token = Buffer.concat([
        tokens[0].subarray(0, 3),
        tokens[1].subarray(2, -proofBytes),
        Buffer.of(0),
        tokens[1].subarray(-proofBytes),
      ]);
      const accepting = vault.acceptSecurityContext({ ...server, credentials: alpha, token });
      await expect(accepting).rejects.toEqual(refused(/key/));
    });

    test("an answer recorded from another client's exchange is refused", async () => {
      const { tokens } = await establish({ ...client, credentials: charlie }, server);
      const { context } = await vault.initSecurityContext(client);
      await expect(context.continue(tokens[1])).rejects.toEqual(refused(/replayed/));
    });
  });

  test.each([[undefined], [[]]])('a replayed exchange proves nobody (%j)', async (options) => {
    const client = { credentials: alpha, associationOptions: options };
    const { tokens } = await establish(client, { credentials: bravo });

    const replay = await vault.acceptSecurityContext({ credentials: bravo, token: tokens[0] });
    expect([replay.status, replay.context.peerIdentity]).toEqual(['continue', undefined]);
    await expect(replay.context.continue(tokens[2])).rejects.toEqual(refused(/replayed/));

    const { context } = await vault.initSecurityContext(client);
    await expect(context.continue(tokens[1])).rejects.toEqual(refused(/replayed/));
  });

  test('a client cannot skip the challenge by calling its bindings unique', async () => {
    const channel = uniqueChannel();
    const server = { credentials: bravo, channelBindings: channel.channelBindings };
    await expect(establish({ credentials: alpha, ...channel }, server)).rejects.toEqual(
      refused(/disagree on whether the channel bindings are unique/),
    );
  });

  test('every refusal looks the same to the peer', async () => {
    const errors = await Promise.all([
      rejection(establish({ credentials: impostor }, { credentials: bravo })),
      rejection(establish({ credentials: alpha, targetName: 'charlie' }, { credentials: bravo })),
      rejection(vault.acceptSecurityContext({ credentials: bravo, token: Buffer.of(9) })),
    ]);
    expect(new Set(errors.map(({ message }) => message)).size).toBe(3);
    expect(errors.map(({ token }) => token.toString('hex'))).toEqual(['0100', '0100', '0100']);
  });
});

describe('a server with several credentials', async () => {
  const [old, current, signed] = [await CASTS.psk(), await CASTS.psk(), await CASTS.ed25519()];
  const server = { credentials: [old.bravo, signed.bravo, current.bravo, current.charlie] };

  test('answers each client with those that suit it', async () => {
    for (const { alpha } of [old, current, signed]) {
      const { client } = await establish({ credentials: alpha }, server);
      expect(client.peerIdentity).toEqual({ name: 'bravo', mechanism: alpha.mechanism });
    }
    const { client } = await establish(
      { credentials: current.alpha, targetName: 'charlie' },
      server,
    );
    expect(client.peerIdentity.name).toBe('charlie');
  });

  test('gives each reason once when none suits', async () => {
    const error = await rejection(establish({ credentials: old.alpha, targetName: 'x' }, server));
    expect(error.message.split('; or ')).toEqual([
      expect.stringContaining('asked for "x"'),
      expect.stringContaining('another key'),
    ]);
  });

  test('names the mechanism that it lacks', async () => {
    await expect(
      establish({ credentials: signed.alpha }, { credentials: old.bravo }),
    ).rejects.toEqual(
      refused('the client uses "ed25519", but this server has credentials for psk'),
    );
  });

  test("refuses one mechanism's token dressed as another's", async () => {
    for (const [{ alpha }, type] of [
      [old, 3],
      [signed, 2],
    ]) {
      const dress = (token) => Buffer.of(1, type, ...token.subarray(2));
      await expect(establish({ credentials: alpha }, server, dress)).rejects.toEqual(refused());
    }
  });
});
