import { EventEmitter } from 'node:events';

function watchServer(note, server, name = 'server') {
  for (const event of ['listening', 'error', 'close']) {
    server.on(event, (...details) => note(name, event, ...details, server.listening));
  }
  return server;
}

export default {
  'a port is bound at once, and told of later'({ net, note, throws }) {
    const server = watchServer(note, net.Server());
    note('server', server.address(), server.listening);
    note('server', server.listen(0).address().port > 0, server.listening);
    throws(() => server.listen(0));
    server.on('listening', () => note('server', server.close() === server, server.address()));
  },

  'a port that is taken, or an address that is not ours'({ net, HOST, note }) {
    for (const host of [HOST, undefined]) {
      const first = net.createServer().listen(0, host, () => {
        const second = watchServer(note, net.createServer(), `second ${host}`);
        second.listen(first.address().port, host).on('error', () => {
          first.close();
          second.listen(0, host, () => second.close());
        });
      });
    }
    watchServer(note, net.createServer(), 'foreign').listen(0, '192.0.2.1');
  },

  'closing before, without and after listening'({ net, HOST, note }) {
    watchServer(note, net.createServer(), 'at once').listen(0).close();
    watchServer(note, net.createServer(), 'in lookup').listen(0, HOST).close();
    net.createServer().close((error) => note('never', error));
    const twice = net.createServer().listen(0, () => {
      twice.close((error) => note('twice', error)).close((error) => note('twice', error));
    });
  },

  'close waits for the connections'({ net, note, pair }) {
    pair(
      (socket, server) => {
        server.getConnections((error, count) => note('server', error, count));
        setTimeout(() => note('server', 'ending') || socket.end(), 20);
      },
      (to) => net.connect(to),
    );
  },

  'a server listens again on its port, while a connection lives on'({ net, HOST, note, read }) {
    let first;
    const server = net.createServer((socket) => {
      if (first) {
        socket.end('new');
        first.end('old');
        server.close();
        return;
      }
      first = socket;
      const { port } = server.address();
      server.close().listen(port, HOST, () => read('second', net.connect(port, HOST)));
    });
    watchServer(note, server).listen(0, HOST, () =>
      read('first', net.connect(server.address().port, HOST)),
    );
  },

  'another server takes the port as soon as the first has closed'({ net, HOST, note, pair }) {
    pair(
      (socket, server) => {
        const port = socket.localPort;
        server.on('close', () => {
          const next = watchServer(note, net.createServer(), 'next');
          next.listen(port, HOST, () => next.close());
        });
        socket.destroy();
      },
      (to) => net.connect(to),
    );
  },

  'connections beyond maxConnections are dropped'({ net, HOST, note, watch }) {
    const server = net
      .createServer((socket) => socket.write('in'))
      .listen(0, HOST, () => {
        const { port } = server.address();
        const first = net.connect(port, HOST).once('data', () => {
          watch('second', net.connect(port, HOST)).on('close', () => first.end() && server.close());
        });
      });
    server.maxConnections = 1;
    server.on('drop', (details) =>
      note('drop', Object.keys(details).sort(), details.remoteAddress),
    );
  },

  'a signal closes a server, and so does disposing of it'({ net, note }) {
    const stop = new AbortController();
    const server = watchServer(note, net.createServer());
    server.listen({ port: 0, signal: stop.signal }, () => stop.abort());
    net
      .createServer()
      .on('close', () => note('aborted', 'close'))
      .listen({ port: 0, signal: AbortSignal.abort() });
    const disposed = watchServer(note, net.createServer(), 'disposed');
    disposed.listen(0, () => disposed[Symbol.asyncDispose]().then(() => note('disposed', 'done')));
  },

  'a server that is unreferenced lets the process exit'({ net, note }) {
    watchServer(note, net.createServer(), 'before').unref().listen(0);
    watchServer(note, net.createServer(), 'after').listen(0).unref();
  },

  'a rejection in a connection listener destroys its socket'({ net, HOST, watch }) {
    EventEmitter.captureRejections = true;
    const server = net.createServer(async (socket) => {
      watch('peer', socket);
      server.close();
      throw new Error('rejected');
    });
    EventEmitter.captureRejections = false;
    server.listen(0, HOST, () => watch('client', net.connect(server.address().port, HOST)));
  },

  'ipv6Only leaves IPv4 alone'({ net, HOST, note, watch }) {
    const server = net.createServer((socket) => socket.end());
    server.on('error', ({ code }) => note('no IPv6', code));
    server.listen({ port: 0, host: '::', ipv6Only: true }, () => {
      watch('client', net.connect(server.address().port, HOST)).on('close', () => server.close());
    });
  },
};
