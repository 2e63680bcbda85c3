import { once } from 'node:events';
import { Mocket, ServerMocket } from 'mockets';
import { expect, test } from 'vitest';
import {
  closeAndCollect,
  failureOf,
  HOST,
  listen,
  newMocket,
  pair,
  spyOnWarnings,
  udpSocket,
  until,
} from '../mocket/helpers.js';

const CLASSIC = { wire: 'classic' };
/** The head of a DTLS 1.2 record that holds a ClientHello. */
const CLIENT_HELLO = Buffer.from(`16fefd${'00'.repeat(8)}002001${'00'.repeat(31)}`, 'hex');

const unsupported = (cause) =>
  expect.objectContaining({
    code: 'ERR_MOCKET_UNSUPPORTED',
    message: expect.stringContaining(cause),
  });

test.each([
  ['classic', 'auto'],
  ['auto', 'classic'],
])('a %s client and a %s server speak classic, in clear', async (ours, theirs) => {
  const { client, peer } = await pair({ wire: ours }, { wire: theirs });
  for (const end of [client, peer]) {
    expect([end.wire, end.isEncrypted(), end.getMTU()]).toEqual(['classic', false, 1450]);
  }
});

test('cross sequencing cannot be enabled on a classic connection', async () => {
  const { client, peer } = await pair(CLASSIC);
  for (const end of [client, peer]) {
    expect(() => end.enableCrossSequencing()).toThrow(unsupported('cross sequencing'));
    expect(end.isCrossSequencingEnabled()).toBe(false);
    end.enableCrossSequencing(false);
  }
});

test.each(['auto', 'classic'])(
  'with cross sequencing on, a %s client does not settle for classic',
  async (wire) => {
    const { port } = await listen(CLASSIC);
    const client = newMocket({ wire });
    client.enableCrossSequencing();
    await expect(client.connect(HOST, port)).rejects.toEqual(unsupported('cross sequencing'));
    expect([client.isConnected(), client.wire]).toEqual([false, undefined]);
    client.enableCrossSequencing(false);
    await client.connect(HOST, port);
    expect(client.wire).toBe('classic');
  },
);

test('rebind and empty messages are refused, and change nothing', async () => {
  const connection = await pair(CLASSIC);
  const { client, sender } = connection;
  const port = client.getLocalPort();
  await expect(client.rebind()).rejects.toEqual(unsupported('rebind'));
  expect(client.getLocalPort()).toBe(port);

  const calls = [
    sender.send('before'),
    sender.send(''),
    sender.gsend([]),
    sender.deliver(Buffer.alloc(0)),
    sender.replace('', 0),
    sender.send('after'),
  ];
  const results = await Promise.all(calls.map(failureOf));
  expect(results.slice(1, -1)).toEqual(Array(4).fill(unsupported('empty messages')));
  expect(await closeAndCollect(connection)).toEqual(['before', 'after']);
});

test('DTLS is refused', () => {
  expect(() => new Mocket({ dtls: true })).toThrow(unsupported('DTLS is not supported'));
  expect(() => new ServerMocket({ dtls: true })).toThrow(unsupported('DTLS is not supported'));
});

test('a sealed client will not speak classic', async () => {
  const { port } = await listen(CLASSIC);
  const error = await failureOf(newMocket({ wire: 'sealed' }).connect(HOST, port));
  expect(error).toMatchObject({ code: 'ERR_MOCKET_WIRE_MISMATCH' });
});

test('a sealed server tells both its listener and a classic client why not', async () => {
  const warnings = spyOnWarnings();
  const { server, port } = await listen({ wire: 'sealed' });
  const client = newMocket(CLASSIC);
  await client.bind(0, HOST);
  const [[error, address], refusal] = await Promise.all([
    once(server, 'clientError'),
    failureOf(client.connect(HOST, port)),
  ]);
  expect([error.code, refusal.code]).toEqual(Array(2).fill('ERR_MOCKET_WIRE_MISMATCH'));
  expect(address).toEqual({ address: HOST, port: client.getLocalPort(), family: 'IPv4' });
  expect(warnings()).toEqual([]);
});

test('with no listener, clients that want DTLS give one process warning', async () => {
  const warnings = spyOnWarnings();
  const { server, port } = await listen();
  let reports = 0;
  const emit = server.emit.bind(server);
  server.emit = (...event) => ++reports && emit(...event);
  const socket = await udpSocket();
  await until(() => {
    socket.send(CLIENT_HELLO, port, HOST);
    return reports >= 2;
  });
  expect(warnings()).toEqual([expect.stringMatching(/^turned away 127\.0\.0\.1:\d+: .*DTLS/)]);
});
