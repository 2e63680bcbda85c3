import { createHash } from 'node:crypto';

const MiB = 2 ** 20;

export default {
  'bytes are counted at both ends'({ net, note, pair }) {
    const count = (name, socket) =>
      socket.on('close', () => note(name, socket.bytesRead, socket.bytesWritten));
    pair(
      (socket) => count('peer', socket).pipe(socket),
      (to) => {
        const client = count('client', net.connect(to)).resume();
        client.on('connect', () => {
          client.cork();
          for (const chunk of ['één', Buffer.alloc(MiB), '']) {
            client.write(chunk);
            note('written', client.bytesWritten, client.bufferSize);
          }
          client.end('ff', 'hex');
        });
      },
    );
  },

  'a paused socket holds its writer back, and loses nothing'({ net, note, pair }) {
    let peer;
    pair(
      (socket) => {
        const hash = createHash('sha1');
        peer = socket.pause().on('data', (chunk) => hash.update(chunk));
        socket.on('end', () => note('peer', hash.digest('hex')));
      },
      (to) => {
        const client = net.connect(to, () => {
          for (let n = 0; n < 40; n++) client.write(Buffer.alloc(MiB, n));
          client.on('drain', () => note('client', 'drain', peer.isPaused()) || client.end());
          setTimeout(() => note('client', client.writableLength > 0) || peer.resume(), 100);
        });
      },
    );
  },

  'a socket that is paused on connecting reads nothing'({ net, note, read, pair }) {
    pair(
      (socket) => {
        read('peer', socket);
        setTimeout(() => note('peer', socket.bytesRead, socket.isPaused()) || socket.resume(), 50);
      },
      (to) => net.connect(to).end('early'),
      { pauseOnConnect: true },
    );
  },

  'a client that is paused before it connects'({ net, note, read, pair }) {
    pair(
      (socket) => socket.end('early'),
      (to) => {
        const client = read('client', net.connect(to).pause());
        client.on('connect', () =>
          setTimeout(() => note('client', client.bytesRead) || client.resume(), 50),
        );
      },
    );
  },

  'text is decoded across chunks, and iterated'({ net, note, pair }) {
    const bytes = Buffer.from('€');
    pair(
      (socket) =>
        socket.write(bytes.subarray(0, 1), () =>
          setTimeout(() => socket.end(bytes.subarray(1)), 10),
        ),
      async (to) => {
        for await (const text of net.connect(to).setEncoding('utf8')) note('client', text);
      },
    );
  },

  'onread fills the buffer that it is given, and can pause'({ net, note, pair }) {
    pair(
      (socket) => socket.end('hello world'),
      (to) => {
        const buffer = Buffer.alloc(4);
        const callback = (length, given) => {
          note('client', given === buffer, given.toString('latin1', 0, length));
          setTimeout(() => note('client', 'resume') || client.resume(), 5);
          return false;
        };
        const client = net.connect({ ...to, onread: { buffer, callback } });
        client.on('end', () => note('ended', client.bytesRead));
      },
    );
  },

  'a timeout closes nothing, and comes again after activity'({ net, note, pair }) {
    pair(
      (socket) => socket.resume(),
      (to) => {
        const client = net.connect({ ...to, timeout: 1e6 }, () => {
          note('client', client.timeout);
          client.setTimeout(10, () => {
            note('client', 'first', client.readyState);
            client.once('timeout', () => note('client', 'second') || client.setTimeout(0).end());
            client.write('a');
          });
        });
      },
    );
  },

  'the size of the buffers can be set'({ net, note, pair }) {
    const show = (name, it) => note(name, it.readableHighWaterMark, it.writableHighWaterMark);
    pair(
      (socket) => show('peer', socket.resume()),
      (to) => show('client', net.connect({ ...to, writableHighWaterMark: 0 }).end('a')),
      { highWaterMark: 100 },
    );
  },

  'onread asks its function for each next buffer'({ net, note, pair }) {
    pair(
      (socket) => socket.end('abc'),
      (to) => {
        const buffer = () => note('client', 'asked') || new Uint8Array(2);
        const callback = (length, given) => note('client', ...given.subarray(0, length));
        net.connect({ ...to, onread: { buffer, callback } });
      },
    );
  },
};
