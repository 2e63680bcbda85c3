const stateOf = ({ pending, connecting, readyState, bytesWritten, bufferSize, destroyed }) => ({
  ...{ pending, connecting, readyState, bytesWritten, bufferSize, destroyed },
});

const answering =
  (...addresses) =>
  (_, { all }, callback) => {
    const found = addresses.map((address) => ({ address, family: address.includes(':') ? 6 : 4 }));
    setImmediate(() =>
      all ? callback(null, found) : callback(null, addresses[0], found[0].family),
    );
  };

export default {
  'writes and the end wait for the connection'({ net, note, read, pair }) {
    pair(
      (socket) => read('peer', socket),
      (to) => {
        const client = read(
          'client',
          net.connect(to, () => note('state', stateOf(client))),
        );
        note('state', stateOf(client));
        client.write("L'État, ", () => note('client', 'written'));
        client.write('6f6b', 'hex');
        client.end(new Uint8Array([33]));
        note('state', stateOf(client));
        client.on('close', () => note('state', stateOf(client)));
      },
    );
  },

  'the server hears of a connection before its client'({ net, note, pair }) {
    pair(
      () => note('order', 'connection'),
      (to) =>
        net.connect(to, function () {
          setImmediate(() => note('order', 'connect'));
          this.end();
        }),
    );
  },

  'both ends know the addresses'({ net, HOST, note }) {
    const show = (name, socket) => {
      const { localAddress, localFamily, remoteAddress, remoteFamily } = socket;
      note(name, localAddress, localFamily, remoteAddress, remoteFamily, socket.address().family);
    };
    for (const host of [HOST, '0.0.0.0', undefined]) {
      const server = net.createServer((socket) => {
        show(`peer ${host}`, socket);
        note(`peer ${host}`, socket.localPort === server.address().port, socket.server === server);
        socket.end(String(socket.remotePort));
        server.close();
      });
      server.listen(0, host, () => {
        const client = net.connect(server.address().port, HOST);
        show(`client ${host}`, client);
        client.on('data', (port) => note(`client ${host}`, Number(port) === client.localPort));
        for (const event of ['connect', 'close'])
          client.on(event, () => show(`client ${host}`, client));
      });
    }
  },

  'a closed port is refused'({ net, note, watch, closedPort }) {
    closedPort((to) => {
      const client = watch('client', net.connect(to));
      client.write('a', (error) => note('callback', error.code));
      client.on('error', ({ port }) => note('state', port === to.port, stateOf(client)));
      watch('port 0', net.connect({ ...to, port: 0 }));
    });
  },

  'so is that of a server which has closed, but still has a connection'({ net, watch, pair }) {
    pair(
      (socket) => {
        const to = { port: socket.localPort, host: socket.localAddress };
        watch('late', net.connect(to)).on('close', () => socket.end());
      },
      (to) => net.connect(to),
    );
  },

  'a local address and port are used'({ net, note, watch, pair, closedPort }) {
    closedPort(({ port }) =>
      pair(
        (socket) => note('peer', socket.end().remoteAddress, socket.remotePort === port),
        (to) => {
          watch('taken', net.connect({ ...to, localPort: to.port, localAddress: to.host }));
          net.connect({ ...to, localAddress: '127.0.0.2', localPort: port });
        },
      ),
    );
  },

  'a lookup is told of'({ net, HOST, note, watch, pair }) {
    for (const autoSelectFamily of [true, false]) {
      const name = `client ${autoSelectFamily}`;
      pair(
        (socket) => socket.end(),
        ({ port }) => {
          const options = { port, host: 'ship', lookup: answering(HOST), autoSelectFamily };
          const client = watch(name, net.connect(options));
          client.on('lookup', (...details) => note(name, 'lookup', ...details));
          client.on('connectionAttempt', (ip, _, family) => note(name, 'attempt', ip, family));
        },
      );
    }
  },

  'a lookup that fails, or answers nonsense'({ net, HOST, note, watch }) {
    const failure = Object.assign(new Error('no such host'), { code: 'ENOTFOUND' });
    for (const [name, answer] of Object.entries({
      fails: [failure],
      address: [null, 'name', 4],
      family: [null, HOST, 100],
    })) {
      const lookup = (_, __, callback) => setImmediate(callback, ...answer);
      const client = net.connect({ port: 9, host: 'ship', lookup, autoSelectFamily: false });
      watch(name, client).on('lookup', (...details) => note(name, 'lookup', ...details));
    }
  },

  'each address is tried in turn'({ net, HOST, note, watch, pair, closedPort }) {
    const options = { host: 'ship', autoSelectFamilyAttemptTimeout: 10_000 };
    const lookup = answering('127.0.0.2', '127.0.0.2', HOST);
    pair(
      (socket) => socket.end(),
      ({ port }) => {
        const client = watch('client', net.connect({ ...options, port, lookup }));
        client.on('connectionAttemptFailed', (ip, _, __, error) => note('client', ip, error.code));
        client.on('connect', () => note('tried', client.autoSelectFamilyAttemptedAddresses.length));
        closedPort(({ port }) =>
          net
            .connect({ ...options, port, lookup })
            .on('error', (error) => note('all', error, ...error.errors)),
        );
      },
    );
  },

  'destroying a socket that is connecting'({ net, note, watch, closedPort }) {
    closedPort((to) => {
      const client = watch('client', net.connect(to));
      client.write('a', (error) => note('callback', error));
      note('state', stateOf(client.destroy()));
      client.write('b', (error) => note('later', error));
      watch('by name', net.connect(to.port, 'localhost')).destroy(new Error('no longer'));
    });
  },

  'a signal destroys a socket'({ net, note, watch, pair, closedPort }) {
    closedPort((to) => {
      const client = net.connect({ ...to, signal: AbortSignal.abort() });
      client.on('error', (error) => note('before', error.name));
    });
    pair(
      (socket) => watch('peer', socket),
      (to) => {
        const stop = new AbortController();
        watch(
          'client',
          net.connect({ ...to, signal: stop.signal }, () => stop.abort()),
        );
      },
    );
  },

  'a socket can connect again once it has closed'({ net, HOST, read }) {
    let count = 0;
    const server = net
      .createServer((socket) => socket.end(`${++count}`))
      .listen(0, HOST, () => {
        const client = read('client', net.connect(server.address().port, HOST));
        client.on('close', () =>
          count < 3 ? client.connect(server.address().port, HOST) : server.close(),
        );
      });
  },

  'a listener that throws stops nothing'({ net, HOST, note, read }) {
    const fail = (what) => () => {
      throw new Error(what);
    };
    let count = 0;
    const server = net.createServer((socket) => {
      if (++count === 2) server.close();
      socket.on('data', (chunk) => socket.write(chunk));
    });
    server.once('connection', fail('thrown')).listen(0, HOST, () => {
      const { port } = server.address();
      const client = read('client', net.connect(port, HOST));
      client.write('one');
      client.once('data', () => client.end('two')).once('data', fail('thrown'));
      client.on('close', () => net.connect(port, HOST, () => note('second', 'connected')).end());
    });
  },
};
