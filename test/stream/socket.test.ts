import { once } from 'node:events';
import { Mocket, StreamMocket, StreamServerMocket } from 'mockets';
import { expect, onTestFinished, test, vi } from 'vitest';
import { HOST, newMocket, startNode, udpSocket } from '../mocket/helpers.js';
import { listenForStreams, streamPair } from './helpers.js';

test("each end has net.Socket's addresses", async () => {
  const { server, port } = await listenForStreams();
  const client = await StreamMocket.connect(HOST, port, { localAddress: HOST });
  const peer = await server.accept();
  expect(client).toMatchObject({ remoteAddress: HOST, remotePort: port, remoteFamily: 'IPv4' });
  expect(peer).toMatchObject({
    remoteAddress: HOST,
    remotePort: client.localPort,
    localPort: port,
  });
  expect(client.address()).toEqual({ address: HOST, port: peer.remotePort, family: 'IPv4' });
  expect(server.address()).toEqual({ address: HOST, port, family: 'IPv4' });
  client.end();
});

test('timeout comes after a pause in both directions, and closes nothing', async () => {
  const { client, peer } = await streamPair();
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const onTimeout = vi.fn();
  client.setTimeout(1000).on('timeout', onTimeout);
  for (const [from, to] of [
    [client, peer],
    [peer, client],
  ]) {
    vi.advanceTimersByTime(900);
    from.write('x');
    await once(to, 'data');
  }
  vi.advanceTimersByTime(900);
  expect(onTimeout).toHaveBeenCalledTimes(0);
  vi.advanceTimersByTime(100);
  expect(onTimeout).toHaveBeenCalledTimes(1);
  client.setTimeout(1000).setTimeout(0);
  vi.advanceTimersByTime(5000);
  expect([onTimeout.mock.calls.length, client.readyState]).toEqual([1, 'open']);
});

test.each([
  ['unreferenced', 'client.unref(); peer.unref(); server.unref();'],
  ['ended', 'client.end(); await server.close();'],
  ['destroyed', 'client.destroy(); await server.close();'],
])('%s streams let the process exit', async (_, ending) => {
  const script = `
    import { StreamMocket, StreamServerMocket } from 'mockets';
    const server = new StreamServerMocket();
    const client = await StreamMocket.connect('${HOST}', await server.listen(0, '${HOST}'));
    const peer = await server.accept();
    client.setTimeout(1e6);
    ${ending}`;
  const { ended } = startNode(['--input-type=module', '--eval', script]);
  expect(await ended).toMatchObject({ code: 0, stderr: '' });
});

test('connect gives up at its timeout or signal', async () => {
  const { port } = (await udpSocket()).address();
  await expect(StreamMocket.connect(HOST, port, { timeout: 20 })).rejects.toMatchObject({
    code: 'ERR_MOCKET_CONNECT_TIMEOUT',
  });
  const signal = AbortSignal.timeout(20);
  await expect(StreamMocket.connect(HOST, port, { signal })).rejects.toThrow('aborted');
});

test('a server tells of clients that it turns away', async () => {
  const { server, port } = await listenForStreams({ wire: 'sealed' });
  newMocket({ wire: 'classic' })
    .connect(HOST, port)
    .catch(() => {});
  expect((await once(server, 'clientError'))[0].code).toBe('ERR_MOCKET_WIRE_MISMATCH');
});

test('bad arguments are named', async () => {
  expect(() => new StreamMocket({})).toThrow('mocket must be a connected Mocket');
  expect(() => new StreamMocket(new Mocket())).toThrow('not connected');
  expect(() => new StreamServerMocket({ allowHalfOpen: 1 })).toThrow('allowHalfOpen must be');
  await expect(StreamMocket.connect(HOST, 1, { mut: 500 })).rejects.toThrow("unknown key 'mut'");
});
