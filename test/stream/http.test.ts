import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { buffer } from 'node:stream/consumers';
import tls from 'node:tls';
import { StreamMocket } from 'mockets';
import { describe, expect, onTestFinished, test } from 'vitest';
import { HOST, MiB, newRelay, pattern, until } from '../mocket/helpers.js';
import { pem } from './certificate.js';
import { closed, listenForStreams, readText, streamPair } from './helpers.js';

const secure = (socket) => tls.connect({ socket, ca: pem, servername: 'localhost' });

/** Hands each stream to one of Node's servers, and returns the way to connect to it. */
async function serve(nodeServer, options = {}) {
  const { server, port } = await listenForStreams(options);
  const relay = newRelay(port, { loss: 0.02, delay: 1 });
  (async () => {
    for await (const stream of server) nodeServer.emit('connection', stream);
  })();
  return () => StreamMocket.connect(HOST, relay.port);
}

describe.each([
  ['http', 'sealed'],
  ['https', 'sealed'],
  ['http', 'classic'],
  ['https', 'classic'],
])('%s on the %s wire', (scheme, wire) => {
  test.each([
    [true, 1],
    [false, 3],
  ])('echoes bodies with keepAlive %s, on %i connections', async (keepAlive, connections) => {
    const echo = async (request, response) => response.end(await buffer(request));
    const isSecure = scheme === 'https';
    const server = (isSecure ? https : http).createServer({ key: pem, cert: pem }, echo);
    const seen = { connections: 0, errors: [] };
    server.on('connection', () => seen.connections++);
    server.on('clientError', (error) => seen.errors.push(error));
    const connect = await serve(server, { wire });
    const agent = new http.Agent({ keepAlive });
    onTestFinished(() => agent.destroy());
    agent.createConnection = (_, done) =>
      void connect().then((stream) => done(null, isSecure ? secure(stream) : stream), done);

    for (const body of [pattern(10), pattern(MiB), pattern(0)]) {
      const request = http.request({ agent, method: 'POST' }).end(body);
      request.on('error', (error) => seen.errors.push(error));
      const closing = once(request, 'close');
      const [response] = await once(request, 'response');
      expect((await buffer(response)).equals(body)).toBe(true);
      await closing;
    }
    expect(seen).toEqual({ connections, errors: [] });
  });
});

test('the answer to a malformed request arrives, though the server destroys its socket', async () => {
  const client = await (await serve(http.createServer()))();
  client.write('nonsense\r\n\r\n');
  expect(await readText(client)).toMatch(/^HTTP\/1.1 400 Bad Request/);
});

function withErrorSettings(settings, action) {
  const { stackTraceLimit, prepareStackTrace } = Error;
  Object.assign(Error, settings);
  try {
    const result = action();
    for (const [name, value] of Object.entries(settings)) expect(Error[name]).toBe(value);
    return result;
  } finally {
    Object.assign(Error, { stackTraceLimit, prepareStackTrace });
  }
}

test.each([
  ['is still open', {}],
  ['has ended', {}],
  ['keeps no stack traces', { stackTraceLimit: 0 }],
  ['rewrites stack traces', { prepareStackTrace: () => 'rewritten' }],
])(
  'a TLS client that %s loses nothing by reading after its server has gone',
  async (state, settings) => {
    const server = tls.createServer({ key: pem, cert: pem }, (socket) => {
      socket.write('goodbye');
      socket.destroySoon();
    });
    const stream = await (await serve(server))();
    const client = withErrorSettings(settings, () => secure(stream));
    const gone = once(stream.mocket, 'close');
    await once(client, 'secureConnect');
    if (state === 'has ended') client.end();
    await gone;
    await until(() => stream.readableEnded && (state !== 'has ended' || stream.writableFinished));
    const [text] = await Promise.all([readText(client), once(client, 'close')]);
    expect([text, stream.destroyed]).toEqual(['goodbye', true]);
  },
);

test('an https server takes a request that comes before it has counted its last write', async () => {
  const answer = (request, response) =>
    request.resume().on('end', () => response.end(pattern(300_000)));
  const web = https.createServer({ key: pem, cert: pem }, answer);
  const { client, peer } = await streamPair();
  web.emit('connection', peer);
  const agent = new http.Agent({ keepAlive: true });
  agent.createConnection = () => secure(client);
  onTestFinished(() => agent.destroy());
  for (let count = 0; count < 150; count++) {
    const request = http.request({ agent, method: 'POST' }).end(Buffer.alloc(70_000));
    expect(await buffer((await once(request, 'response'))[0])).toHaveLength(300_000);
  }
});

test('a stream that is paused and then read, as TLS would, still closes by itself', async () => {
  const { client, peer } = await streamPair();
  peer
    .pause()
    .on('data', () => {})
    .resume();
  client.resume().end(Buffer.of(0x16, 3, 1));
  expect([peer.readableObjectMode, await closed(peer)]).toEqual([false, false]);
});
