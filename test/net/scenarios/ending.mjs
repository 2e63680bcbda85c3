const MiB = 2 ** 20;

export default {
  'the client ends'({ net, read, pair }) {
    pair(
      (socket) => read('peer', socket).pipe(socket),
      (to) => read('client', net.connect(to)).end('hello'),
    );
  },

  'the server ends'({ net, read, pair }) {
    pair(
      (socket) => read('peer', socket).end('hello'),
      (to) => read('client', net.connect(to)),
    );
  },

  'an end is seen by a socket that is not read'({ net, watch, pair }) {
    pair(
      (socket) => watch('peer', socket),
      (to) => watch('client', net.connect(to)).end(),
    );
  },

  'a half-open socket still writes'({ net, note, read, pair }) {
    pair(
      (socket) =>
        read('peer', socket).on('end', () => {
          note('state', socket.readyState);
          setTimeout(() => socket.end('answer'), 20);
        }),
      (to) => read('client', net.connect(to)).end('question'),
      { allowHalfOpen: true },
    );
  },

  'a half-open client still writes'({ net, read, pair }) {
    pair(
      (socket) => read('peer', socket).end('first'),
      (to) => {
        const client = read('client', net.connect({ ...to, allowHalfOpen: true }));
        client.on('end', () => client.write('a', () => client.end('b')));
      },
    );
  },

  'both end, and neither reads'({ net, note, pair }) {
    pair(
      (socket) => socket.end('a', () => note('peer', 'ended')),
      (to) => net.connect(to).end('b', () => note('client', 'ended')),
    );
  },

  'a write after the end of the other'({ net, note, read, pair }) {
    pair(
      (socket) => socket.resume().end(),
      (to) => {
        const client = read('client', net.connect(to));
        client.on('close', () =>
          note(
            'result',
            client.write('a', (error) => note('callback', error)),
          ),
        );
      },
    );
  },

  'a write after its own end'({ net, note, pair }) {
    pair(
      (socket) => socket.resume(),
      (to) => {
        const client = net.connect(to, () => client.end().write('a'));
        client.on('error', (error) => note('client', error));
      },
    );
  },

  'destroy delivers what was written'({ net, read, watch, pair }) {
    pair(
      (socket) => watch('peer', socket).write('last', () => socket.destroy()),
      (to) => read('client', net.connect(to)),
    );
  },

  'a server that destroys at once'({ net, watch, pair }) {
    pair(
      (socket) => watch('peer', socket).destroy(),
      (to) => watch('client', net.connect(to)),
    );
  },

  'a client that destroys at once, with an error'({ net, watch, pair }) {
    pair(
      (socket) => watch('peer', socket),
      (to) => {
        const client = watch('client', net.connect(to));
        client.on('connect', () => client.destroy(new Error('mine')));
      },
    );
  },

  'destroySoon delivers a large write'({ net, note, pair }) {
    pair(
      (socket) => {
        socket.write(Buffer.alloc(8 * MiB));
        socket.destroySoon();
      },
      (to) => {
        const client = net.connect(to).resume();
        client.on('close', (hadError) => note('client', hadError, client.bytesRead));
      },
    );
  },

  'a reset by the client'({ net, watch, pair }) {
    pair(
      (socket) => watch('peer', socket),
      (to) => watch('client', net.connect(to)).resetAndDestroy(),
    );
  },

  'a reset by the server'({ net, read, pair }) {
    pair(
      (socket) => read('peer', socket).on('data', () => socket.resetAndDestroy()),
      (to) => read('client', net.connect(to)).write('a'),
    );
  },

  'writing to a peer that has gone'({ net, note, pair }) {
    pair(
      (socket) => socket.destroy(),
      (to) => {
        const client = net.connect({ ...to, allowHalfOpen: true }).resume();
        const write = () => client.write('a', (error) => error || setTimeout(write, 1));
        client.on('end', write).on('error', (error) => note('client', error));
      },
    );
  },

  'sockets that are unreferenced let the process exit'({ net, note, pair }) {
    pair(
      (socket) => note('peer', socket.unref() === socket),
      (to) => {
        const client = net.connect(to, () => setTimeout(() => client.unref(), 20));
        client.unref().ref().setTimeout(1e6);
      },
    );
  },

  'a client that is destroyed just as the server accepts it'({ net, watch, pair }) {
    let client;
    pair(
      (socket) => watch('peer', socket) && client.destroy(),
      (to) => {
        client = net.connect(to);
      },
    );
  },

  'an echo to a client that has just been destroyed'({ net, note, pair }) {
    pair(
      (socket) =>
        socket.on('close', (hadError) => note('peer', hadError, socket.bytesRead)).pipe(socket),
      (to) => {
        const client = net.connect(to, () => client.write('a', () => client.destroy()));
      },
    );
  },

  'a large write to a client that has been destroyed fails once'({ net, note, pair }) {
    pair(
      (socket) => {
        socket.on('error', ({ code }) => note('peer', ['EPIPE', 'ECONNRESET'].includes(code)));
        socket.on('close', (hadError) => note('peer', hadError)).write(Buffer.alloc(64 * MiB));
      },
      (to) => {
        const client = net.connect(to, () => client.destroy());
      },
    );
  },

  'a server that resets at once'({ net, note, pair }) {
    pair(
      (socket) => socket.resetAndDestroy(),
      (to) => net.connect(to).on('error', ({ code }) => note('client', code)),
    );
  },

  'a client that never reads does not keep the process alive'({ net, note, pair }) {
    pair(
      (socket) => socket.unref().end('unread', () => note('peer', 'ended')),
      (to) => net.connect(to).pause(),
    );
  },
};
