import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { Metrics } from 'mockets';
import { expect, onTestFinished, test, vi } from 'vitest';
import {
  dial,
  HOST,
  listen,
  newMocket,
  pair,
  relayedPair,
  startNode,
  udpSocket,
  until,
} from '../mocket/helpers.js';

const NAMES = [
  ...['open', 'connectError', 'unreachable', 'reachable', 'migrated', 'close'].map(
    (name) => `mockets:connection:${name}`,
  ),
  ...['listening', 'clientError', 'close'].map((name) => `mockets:server:${name}`),
];

/** Returns the way to ask what has been published about a mocket or a server. */
function record() {
  const all = [];
  const listener = (event, name) => all.push({ name: name.split(':')[2], ...event });
  for (const name of NAMES) subscribe(name, listener);
  onTestFinished(() => {
    for (const name of NAMES) unsubscribe(name, listener);
  });
  return (subject) => all.filter(({ mocket, server }) => (mocket ?? server) === subject);
}

function newMetrics(options = {}) {
  const metrics = new Metrics(options);
  onTestFinished(() => metrics.close());
  return () => metrics.text().split('\n');
}

test('the channels tell the life of a connection, and nothing of its messages', async () => {
  const about = record();
  const { server, client, peer, sender } = await pair();
  await sender.send('hello');
  await peer.receive();
  await client.rebind(0, HOST);
  await Promise.all([client.close(), once(peer, 'close'), server.close()]);
  expect(about(client)).toMatchObject([
    { name: 'open', role: 'client' },
    { name: 'migrated' },
    { name: 'close', error: undefined },
  ]);
  expect(about(peer)[0]).toMatchObject({ name: 'open', role: 'server' });
  expect(about(server)).toMatchObject([{ name: 'listening' }, { name: 'close' }]);
});

test('the channels tell of an outage, and of the cause of a close', async () => {
  const about = record();
  const { client, relay, sender } = await relayedPair({ outage: true }, { keepAliveTimeout: 50 });
  await Promise.all([once(client, 'unreachable'), sender.send('anyone?')]);
  relay.reshape({ outage: false });
  await once(client, 'reachable');
  client.destroy();
  expect(about(client).slice(1, 3)).toMatchObject([
    { name: 'unreachable', silence: expect.any(Number) },
    { name: 'reachable', silence: expect.any(Number) },
  ]);
  expect(about(client).at(-1).error.message).toMatch('destroyed');
});

test('a failure to connect is published and counted, and is no close', async () => {
  const [about, lines] = [record(), newMetrics()];
  const { port } = (await udpSocket()).address();
  const mocket = newMocket();
  const error = await mocket.connect(HOST, port, 20).catch((cause) => cause);
  mocket.destroy();
  expect(about(mocket)).toEqual([{ name: 'connectError', mocket, host: HOST, port, error }]);
  expect(lines()).toContain(`mockets_connect_errors_total{code="${error.code}"} 1`);
});

test('a client that is turned away is published and counted', async () => {
  const [about, lines] = [record(), newMetrics()];
  const { server, port } = await listen({ wire: 'sealed' });
  const refused = once(server, 'clientError');
  dial(port, { wire: 'classic' }).catch(() => {});
  const [error, address] = await refused;
  expect(about(server)[1]).toEqual({ name: 'clientError', server, error, address });
  expect(lines()).toContain(`mockets_client_errors_total{code="${error.code}"} 1`);
});

test('totals outlive their connections', async () => {
  const lines = newMetrics();
  const { client, peer, sender, port } = await pair();
  await sender.send(Buffer.alloc(1234));
  await peer.receive();
  (await udpSocket()).send('noise', port, HOST);
  await until(() => lines().some((line) => /^mockets_server_invalid.*"} 1$/.test(line)));
  const totals = ['mockets_sent_bytes_total 1234', 'mockets_received_bytes_total 1234'];
  expect(lines()).toEqual(expect.arrayContaining([...totals, 'mockets_connections 2']));
  expect(lines().join()).not.toContain('mockets_connection_');

  await Promise.all([client.close(), once(peer, 'close')]);
  expect(lines()).toEqual(
    expect.arrayContaining([
      ...totals,
      '# TYPE mockets_sent_bytes_total counter',
      '# TYPE mockets_connections gauge',
      'mockets_connections 0',
      'mockets_connections_opened_total{role="server"} 1',
      'mockets_connections_closed_total{code="clean"} 2',
    ]),
  );
});

test("a connection's labels are escaped", async () => {
  const lines = newMetrics({ perConnection: true });
  const { client, sender } = await pair();
  client.setIdentifier('a"} 1\nb\\');
  await sender.send('12345');
  const sent = lines().filter((line) => line.startsWith('mockets_connection_sent_bytes_total'));
  expect(sent).toHaveLength(2);
  expect(sent).toContainEqual(expect.stringContaining(String.raw`identifier="a\"} 1\nb\\"} 5`));
});

test("a connection's estimates are in seconds and bytes", async () => {
  const lines = newMetrics({ perConnection: true });
  const { client, sender } = await pair();
  await sender.deliver('x');
  client.setIdentifier('ours');
  const read = (name) => {
    const isWanted = (line) => line.startsWith(`mockets_connection_${name}{`) && /ours/.test(line);
    return Number(lines().find(isWanted).split(' ').at(-1));
  };
  const before = client.getStatistics().getMinimumRTT();
  const least = read('min_round_trip_seconds');
  expect([before, client.getStatistics().getMinimumRTT()].map((it) => it / 1000)).toContain(least);
  expect(read('pacing_bytes_per_second')).toBeGreaterThan(0);
});

test('NODE_DEBUG=mockets logs to standard error, and without it nothing does', async () => {
  const { port } = await listen();
  const program = `
    import { Mocket } from 'mockets';
    const mocket = new Mocket();
    await mocket.connect('${HOST}', ${port});
    mocket.destroy();`;
  const run = (value) => {
    vi.stubEnv('NODE_DEBUG', value);
    const { ended } = startNode(['--input-type=module', '-e', program]);
    vi.unstubAllEnvs();
    return ended;
  };
  const [on, off] = await Promise.all([run('mockets'), run('')]);
  expect(on.stderr.replace(/^MOCKETS \d+: /gm, '').split('\n')).toEqual([
    `connection:open #1 ${HOST}:${port} as client, sealed`,
    `connection:close #1 ${HOST}:${port} (the connection was destroyed)`,
    '',
  ]);
  expect(off).toMatchObject({ code: 0, stderr: '' });
});
