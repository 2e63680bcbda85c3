// Node's own protocols over mockets/net, joined as docs/net.md says.

import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import { buffer, text } from 'node:stream/consumers';
import tls from 'node:tls';
import { StreamMocket } from 'mockets';
import net from 'mockets/net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { HOST, MiB, newRelay, pattern, range, udpSocket } from '../mocket/helpers.js';
import { pem } from '../stream/certificate.js';
import { closed, readText } from '../stream/helpers.js';

const TRUST = { ca: pem, servername: 'localhost' };
const KEYS = { key: pem, cert: pem };
const echo = async (request, response) => response.end(await buffer(request));

async function listening(server) {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket));
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await once(server.listen(0, HOST), 'listening');
  return { server, sockets, port: server.address().port };
}

describe.each([
  ['http', http, (options) => net.connect(options)],
  ['https', https, (options) => tls.connect({ ...options, socket: net.connect(options) })],
])('%s', (_, scheme, createConnection) => {
  const serve = async (options, handler) => {
    const web = scheme.createServer({ ...KEYS, ...options }, handler);
    return { web, ...(await listening(net.createServerFor(web))) };
  };
  const dial = (port) => createConnection({ port, host: HOST, ...TRUST }).on('error', () => {});
  const poster = (port, options) => {
    const agent = Object.assign(new scheme.Agent({ ...TRUST, ...options }), { createConnection });
    onTestFinished(() => agent.destroy());
    return async (body) => {
      const request = scheme.request({ host: HOST, port, agent, method: 'POST' }).end(body);
      return buffer((await once(request, 'response'))[0]);
    };
  };

  test('an agent keeps to maxSockets', async () => {
    const { port, sockets } = await serve({}, echo);
    const post = poster(newRelay(port, { loss: 0.02 }).port, { keepAlive: true, maxSockets: 2 });
    const bodies = range(20).map((seed) => pattern(seed * 5000, seed));
    const answers = await Promise.all(bodies.map(post));
    expect(answers.filter((answer, index) => !answer.equals(bodies[index]))).toEqual([]);
    expect(sockets).toHaveLength(2);
  });

  test('headersTimeout ends a request that never finishes', async () => {
    const { port } = await serve({ headersTimeout: 50, connectionsCheckingInterval: 10 }, echo);
    const client = dial(port);
    client.write('GET / HTTP/1.1\r\n');
    expect(await readText(client)).toMatch(/^HTTP\/1.1 408/);
  });

  test('close ends the idle connections, and closeAllConnections the others', async () => {
    const { web, server, port } = await serve({ keepAliveTimeout: 0 }, echo);
    const [idle, busy] = [dial(port).resume(), dial(port).resume()];
    idle.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
    await once(idle, 'data');
    busy.write('POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 1\r\n\r\n');
    web.removeAllListeners('request');
    await once(web, 'request');
    server.close();
    await closed(idle);
    expect(busy.destroyed).toBe(false);
    web.closeAllConnections();
    await Promise.all([closed(busy), once(server, 'close')]);
  });

  test.runIf(process.platform === 'linux')('a request to a closed port is refused', async () => {
    const { server, port } = await listening(net.createServer());
    server.close();
    await expect(poster(port)('')).rejects.toMatchObject({ code: 'ECONNREFUSED', port });
  });
});

test.each([
  ['http', () => http2.createServer(echo), (socket) => socket],
  [
    'https',
    () => http2.createSecureServer(KEYS, echo),
    (socket) => tls.connect({ socket, ...TRUST, ALPNProtocols: ['h2'] }),
  ],
])('http2 for %s carries several requests, and closes', async (scheme, makeServer, wrap) => {
  const { port, sockets } = await listening(net.createServerFor(makeServer()));
  const createConnection = () => wrap(net.connect(port, HOST));
  const session = http2.connect(`${scheme}://localhost`, { createConnection });
  for (const answer of await Promise.all(
    range(3).map(() => buffer(session.request({ ':method': 'POST' }).end(pattern(MiB)))),
  )) {
    expect(answer.equals(pattern(MiB))).toBe(true);
  }
  await Promise.all([closed(sockets[0]), new Promise((resolve) => session.close(resolve))]);
});

test('a client connects a socket of its own, and starts TLS on it, as a database does', async () => {
  const secure = tls.createServer(KEYS, (socket) => socket.end('rows'));
  const { port } = await listening(
    net.createServer((socket) =>
      socket.once('data', () => socket.write('S', () => secure.emit('connection', socket))),
    ),
  );
  const socket = new net.Socket({ wire: 'sealed' }).setNoDelay(true);
  await once(socket.connect(port, HOST), 'connect');
  socket.write('start TLS');
  await once(socket, 'data');
  const [rows] = await Promise.all([text(tls.connect({ socket, ...TRUST })), closed(socket)]);
  expect(rows).toBe('rows');
});

test.each(['sealed', 'classic'])('a StreamMocket is a peer, on the %s wire', async (wire) => {
  const { port, sockets } = await listening(net.createServer((socket) => socket.end('hello')));
  expect(await readText(await StreamMocket.connect(HOST, port, { wire }))).toBe('hello');
  expect(sockets[0].mocket.wire).toBe(wire);
});

test("silence is TCP's timeout, with the mocket's error as its cause", async () => {
  const { port } = (await udpSocket()).address();
  const [error] = await once(net.connect({ port, host: HOST, connectTimeout: 20 }), 'error');
  expect(error).toMatchObject({ code: 'ETIMEDOUT', syscall: 'connect', address: HOST, port });
  expect(error.cause.code).toBe('ERR_MOCKET_CONNECT_TIMEOUT');
});

test('a failure that TCP lacks keeps its code, and the server hears of it', async () => {
  const { server, port } = await listening(net.createServer({ wire: 'classic' }));
  const [error] = await once(net.connect({ port, host: HOST, wire: 'sealed' }), 'error');
  expect(error.code).toBe('ERR_MOCKET_WIRE_MISMATCH');
  server.close();
  const sealed = await listening(net.createServer({ wire: 'sealed' }));
  const client = net.connect({ port: sealed.port, host: HOST, wire: 'classic' });
  expect((await once(sealed.server, 'clientError'))[0].code).toBe('ERR_MOCKET_WIRE_MISMATCH');
  client.destroy();
});

test.runIf(process.platform === 'linux')(
  'an address that is too far to answer in a hurry is tried again',
  async () => {
    const { port } = await listening(net.createServer((socket) => socket.end('far')));
    const relay = newRelay(port, { delay: 50 });
    const addresses = [HOST, '127.0.0.2'].map((address) => ({ address, family: 4 }));
    const lookup = (_, __, callback) => callback(null, addresses);
    const options = { port: relay.port, host: 'ship', lookup, autoSelectFamilyAttemptTimeout: 10 };
    expect(await readText(net.connect(options))).toBe('far');
  },
);

test('a path or a descriptor is refused by name', () => {
  expect(() => net.connect('/run/db.sock')).toThrow("'options.path' is not supported");
  expect(() => net.createServer().listen('db.sock')).toThrow("'options.path' is not supported");
  expect(() => new net.Socket({ fd: 0 })).toThrow("'options.fd' is not supported");
});
