import { lookup } from 'node:dns/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { Chunk, decode, type Packet } from './codec.js';
import { Connection } from './connection.js';
import { HABITS } from './habits.js';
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
import { openSocket, sendPacket, Unread } from './udp.js';
import { record, type Violation } from './violations.js';

const RETRY_INTERVAL = 500;

export interface ConnectOptions extends Options {
  /** Default `'four-way'`. */
  handshake?: 'four-way' | 'two-way';
  /** In milliseconds. Default 30000. */
  timeout?: number;
  localPort?: number;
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
  const local = address.startsWith('127.') ? '127.0.0.1' : '0.0.0.0';
  const socket = await openSocket(options.localPort ?? 0, local, settings.habits);
  const violations: Violation[] = [];
  const deadline = performance.now() + timeout;
  const tag = settings.habits ? HABITS.tag : randomTag();
  const request = (type: number, body: Buffer): Packet =>
    handshakePacket(type, tag, settings.maximumWindowSize, body);

  const unread = new Unread(socket);

  /** The next datagram within `wait`, if it is a reply of the given type. */
  const read = async (replyType: number, wait: number): Promise<[Buffer, Buffer] | undefined> => {
    const [datagram, from] = (await unread.take(wait)) ?? [];
    if (!datagram || from?.address !== address || from.port !== port) return undefined;
    const reply = decode(datagram);
    if (reply.violation) record(violations, reply.violation, datagram);
    return reply.main === replyType && announcedPort(reply) !== 0
      ? [reply.body, datagram]
      : undefined;
  };

  const awaitReply = async (replyType: number): Promise<[Buffer, Buffer] | undefined> => {
    if (settings.habits) {
      const pause = replyType === Chunk.InitAck ? HABITS.sleepAfterInit : HABITS.sleepAfterOthers;
      return (await read(replyType, HABITS.replyWait)) ?? sleep(pause, undefined);
    }
    const retryAt = Math.min(performance.now() + RETRY_INTERVAL, deadline);
    while (performance.now() < retryAt) {
      const reply = await read(replyType, Math.ceil(retryAt - performance.now()));
      if (reply) return reply;
    }
    return undefined;
  };

  /** Repeats `packet` until a reply of the given type comes. */
  const exchange = async (packet: Packet, replyType: number): Promise<[Buffer, Buffer]> => {
    while (performance.now() < deadline) {
      sendPacket(socket, packet, { address, port });
      const reply = await awaitReply(replyType);
      if (reply) return reply;
    }
    socket.close();
    const seen = violations.map(({ kind }) => `; saw ${kind}`).join('');
    throw new Error(`no handshake with ${host}:${port} within ${timeout} ms${seen}`);
  };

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
  socket.removeAllListeners('message').on('message', (bytes) => connection.handleDatagram(bytes));
  return connection;
}

function announcedPort({ main, body }: Packet): number | undefined {
  if (main === Chunk.InitAck) return undefined;
  return body.readUInt16BE(main === Chunk.CookieAck ? 0 : OPENING_SIZE);
}
