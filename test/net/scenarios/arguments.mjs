export default {
  'connect refuses bad arguments'({ net, throws }) {
    for (const args of [[], [{}], [{ host: 'a' }], [65536], [{ port: -1 }], [{ port: 1.5 }]]) {
      throws(() => net.connect(...args));
      throws(() => new net.Socket().connect(...args));
    }
    for (const port of [true, null, [], {}, '', ' ', '0x', Number.NaN, 1 / 0]) {
      throws(() => net.connect({ port }));
    }
    for (const options of [
      { localAddress: 'name' },
      { localPort: 'a' },
      { lookup: 1 },
      { hints: 12345678 },
      { path: {} },
      { autoSelectFamily: 'yes' },
      { autoSelectFamilyAttemptTimeout: 0 },
      { objectMode: true },
      { writableObjectMode: true },
      { keepAliveInitialDelay: '1' },
      { fd: -1 },
      { fd: 'a' },
    ]) {
      throws(() => net.connect({ port: 1, ...options }));
    }
  },

  'listen refuses bad arguments'({ net, throws }) {
    for (const first of [
      -1,
      65536,
      '65536',
      { port: -1 },
      {},
      { port: false },
      { path: -1 },
      true,
    ]) {
      throws(() => net.createServer().listen(first));
    }
    throws(() => net.createServer().listen({ port: 0, signal: 'a' }));
    throws(() => net.createServer('path'));
    throws(() => net.createServer(0));
    throws(() => net.createServer({ highWaterMark: 'a' }));
  },

  'listen takes every form'({ net, HOST, note }) {
    const forms = [[], [0], ['0'], [null], [undefined], [0, HOST], [0, 5], [0, HOST, 5]];
    const objects = [{ port: 0 }, { port: undefined }, { port: '0', host: HOST, exclusive: true }];
    for (const [index, args] of [...forms, ...objects.map((it) => [it])].entries()) {
      net.createServer().listen(...args, function () {
        note(index, { ...this.address(), port: this.address().port > 0 });
        this.close();
      });
    }
  },

  'connect takes every form'({ net, HOST, note }) {
    let left = 0;
    const server = net
      .createServer((socket) => socket.end())
      .listen(0, HOST, () => {
        const { port } = server.address();
        const forms = [[port], [`${port}`, HOST], [{ port }], [{ port: `0x${port.toString(16)}` }]];
        for (const args of forms) {
          for (const start of [
            net.connect,
            net.createConnection,
            (...a) => net.Socket().connect(...a),
          ]) {
            left++;
            start(...args, function () {
              note('connected', this.remotePort === port, this instanceof net.Socket);
            }).on('close', () => --left || server.close());
          }
        }
      });
  },

  'setTimeout and write refuse bad arguments'({ net, note, throws }) {
    const socket = new net.Socket();
    for (const value of ['1', true, undefined, null, {}, -1, 1 / 0, Number.NaN]) {
      throws(() => socket.setTimeout(value));
    }
    for (const value of [1, 'a', null]) throws(() => socket.setTimeout(1, value));
    for (const value of [null, undefined, 1, [], {}]) throws(() => socket.write(value));
    note('timeout', socket.setTimeout(0).timeout);
  },

  'a socket that was never connected'({ net, note, watch }) {
    const socket = new net.Socket();
    const { pending, connecting, readyState, bytesRead, bytesWritten, bufferSize } = socket;
    note('state', { pending, connecting, readyState, bytesRead, bytesWritten, bufferSize });
    note('state', socket.address(), socket.remoteAddress, socket.localPort, socket.remoteFamily);
    note(
      'state',
      socket.allowHalfOpen,
      socket.readableHighWaterMark,
      net.Socket.prototype.bytesWritten,
    );
    const calls = ['ref', 'unref', 'setNoDelay', 'setKeepAlive', 'pause', 'resume'];
    note(
      'state',
      calls.every((name) => socket[name]() === socket),
    );
    watch('write', socket).write('a', (error) => note('callback', error));
    watch('destroy', new net.Socket()).destroy();
    watch('reset', new net.Socket()).resetAndDestroy();
  },

  'the classes can be extended'({ net, note, pair }) {
    class Mine extends net.Socket {}
    pair(
      (socket, server) =>
        note('kind', socket.end() instanceof net.Socket, server instanceof net.Server),
      (to) => note('mine', new Mine().connect(to) instanceof Mine),
    );
  },
};
