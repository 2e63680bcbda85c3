import type { RemoteInfo } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { Chunk, decode, type Packet } from './codec.js';
import { Connection } from './connection.js';
import {
  COOKIE_SIZE,
  checkCookie,
  cookieTags,
  handshakePacket,
  OPENING_SIZE,
  openingBlock,
  randomTag,
} from './handshake.js';
import { checked, type Options, withDefaults } from './options.js';
import { openSocket, sendPacket } from './udp.js';
import { record, type Violation } from './violations.js';

const RETRY_INTERVAL = 500;

export interface ConnectOptions extends Options {
  /** Default `'four-way'`. */
  handshake?: 'four-way' | 'two-way';
  /** In milliseconds. Default 30000. */
  timeout?: number;
}

export async function connect(
  host: string,
  port: number,
  options: ConnectOptions = {},
): Promise<Connection> {
  const settings = withDefaults(options);
  const timeout = checked('timeout', options.timeout ?? 30_000, 1, 2 ** 31 - 1);
  checked('port', port, 1, 0xffff);
  const { address } = await lookup(host, 4);
  const socket = await openSocket(0, address.startsWith('127.') ? '127.0.0.1' : '0.0.0.0');
  const violations: Violation[] = [];
  const deadline = performance.now() + timeout;
  const tag = randomTag();
  const request = (type: number, body: Buffer): Packet =>
    handshakePacket(type, tag, settings.maximumWindowSize, body);

  /** Repeats `packet` until a reply of the given type comes. */
  const exchange = (packet: Packet, replyType: number): Promise<[Buffer, Buffer]> =>
    new Promise((resolve, reject) => {
      let timer: NodeJS.Timeout;
      const onMessage = (datagram: Buffer, from: RemoteInfo): void => {
        if (from.address !== address || from.port !== port) return;
        const reply = decode(datagram);
        if (reply.violation) record(violations, reply.violation, datagram);
        if (reply.main !== replyType || announcedPort(reply) === 0) return;
        clearTimeout(timer);
        socket.off('message', onMessage);
        resolve([reply.body, datagram]);
      };
      const attempt = (): void => {
        const left = deadline - performance.now();
        if (left > 0) {
          sendPacket(socket, packet, { address, port });
          timer = setTimeout(attempt, Math.min(RETRY_INTERVAL, Math.ceil(left)));
          return;
        }
        socket.close();
        const seen = violations.map(({ kind }) => `; saw ${kind}`).join('');
        reject(new Error(`no handshake with ${host}:${port} within ${timeout} ms${seen}`));
      };
      socket.on('message', onMessage);
      attempt();
    });

  const twoWay = options.handshake === 'two-way';
  const [reply, datagram] = await exchange(
    request(twoWay ? Chunk.SimpleConnect : Chunk.Init, openingBlock(tag)),
    twoWay ? Chunk.SimpleConnectAck : Chunk.InitAck,
  );
  // Both replies cut the cookie short; zeros stand in for the rest.
  const cookie = Buffer.concat([reply.subarray(OPENING_SIZE + (twoWay ? 2 : 0))], COOKIE_SIZE);
  checkCookie(cookie, datagram, violations);
  const echo = Object.assign(request(Chunk.CookieEcho, cookie), { trailer: Buffer.alloc(4) });
  const [portField] = twoWay
    ? [reply.subarray(OPENING_SIZE)]
    : await exchange(echo, Chunk.CookieAck);

  socket.connect(portField.readUInt16BE(0), address);
  const { clientTag, serverTag } = cookieTags(cookie);
  const connection = new Connection(
    {
      ownTag: clientTag,
      peerTag: serverTag,
      violations,
      send: (packet) => sendPacket(socket, packet),
      close: () => socket.close(),
    },
    settings,
  );
  socket.on('message', (bytes) => connection.handleDatagram(bytes));
  return connection;
}

function announcedPort({ main, body }: Packet): number | undefined {
  if (main === Chunk.InitAck) return undefined;
  return body.readUInt16BE(main === Chunk.CookieAck ? 0 : OPENING_SIZE);
}
