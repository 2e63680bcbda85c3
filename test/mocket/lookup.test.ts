import dns from 'node:dns/promises';
import { syncBuiltinESMExports } from 'node:module';
import { expect, test, vi } from 'vitest';
import { dial, failureOf, HOST, listen, newMocket, newServer } from './helpers.js';

const lookup = vi.spyOn(dns, 'lookup');
syncBuiltinESMExports();

test('a name with both kinds of address gives IPv4 at both ends', async () => {
  lookup.mockResolvedValue([
    { address: '::1', family: 6 },
    { address: HOST, family: 4 },
  ]);
  const { server, port } = await listen({}, 'base.test');
  const client = await dial(port, {}, 'base.test');
  expect([server.address()?.address, client.getRemoteAddress()]).toEqual([HOST, HOST]);
});

test('a failed lookup names the host and keeps its cause', async () => {
  const cause = new Error('ENOTFOUND');
  lookup.mockRejectedValue(cause);
  const error = {
    code: 'ERR_MOCKET_LOOKUP',
    status: -3,
    cause,
    message: expect.stringContaining('base.test'),
  };
  await expect(newMocket().connect('base.test', 1)).rejects.toMatchObject(error);
  await expect(newMocket().bind(0, 'base.test')).rejects.toMatchObject(error);
  await expect(newServer().listen(0, 'base.test')).rejects.toMatchObject(error);
});

test('a lookup that hangs yields to a timeout or a signal', async () => {
  lookup.mockReturnValue(new Promise(() => {}));
  await expect(newMocket().connect('base.test', 1, 5)).rejects.toMatchObject({
    code: 'ERR_MOCKET_LOOKUP',
  });
  const controller = new AbortController();
  const { signal } = controller;
  const waits = [
    newMocket().connect('base.test', 1, { signal }),
    newMocket().bind(0, 'base.test', { signal }),
    newServer().listen(0, 'base.test', { signal }),
  ].map(failureOf);
  controller.abort('enough');
  expect(await Promise.all(waits)).toEqual(['enough', 'enough', 'enough']);
});
