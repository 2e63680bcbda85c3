import type { Socket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { Chunk, decode, isHandshake, type Packet } from './codec.js';
import { Connection } from './connection.js';
import {
  checkCookie,
  cookieTags,
  handshakePacket,
  makeCookie,
  openingBlock,
  randomTag,
} from './handshake.js';
import { checked, type Options, withDefaults } from './options.js';
import { type Address, openSocket, sendPacket } from './udp.js';
import { record, type Violation } from './violations.js';

/** InitAck and SimpleConnectAck have this body size, which cuts the cookie short. */
const REPLY_SIZE = 88;
/** How long after its end a connection still absorbs late copies of its handshake. */
const REMEMBER_FOR = 60_000;

export interface ListenOptions extends Options {
  /** Keep every connection on the listening port. By default each gets a port of its own. */
  singlePort?: boolean;
}

interface Peer {
  readonly clientTag: number;
  /** Both are missing while its port is being opened, and the connection after its end. */
  reply?: Packet;
  connection?: Connection;
}

export async function listen(
  port = 0,
  host = '127.0.0.1',
  options: ListenOptions = {},
): Promise<Server> {
  const settings = withDefaults(options);
  const { address } = await lookup(host, 4);
  const socket = await openSocket(checked('port', port, 0, 0xffff), address, settings.habits);
  return new Server(socket, settings, options.singlePort ?? false);
}

export class Server {
  readonly port: number;
  /** Violations in datagrams that belong to no connection. */
  readonly violations: Violation[] = [];
  readonly #socket: Socket;
  readonly #options: Required<Options>;
  readonly #singlePort: boolean;
  readonly #peers = new Map<string, Peer>();
  readonly #backlog: Connection[] = [];
  readonly #acceptors: { resolve(peer: Connection): void; reject(error: Error): void }[] = [];
  #listening = true;
  /** The listener itself, and each connection on its port. */
  #socketUsers = 1;

  constructor(socket: Socket, options: Required<Options>, singlePort: boolean) {
    this.port = socket.address().port;
    this.#socket = socket;
    this.#options = options;
    this.#singlePort = singlePort;
    socket.on('message', (datagram, from) => this.#handleDatagram(datagram, from));
  }

  async accept(): Promise<Connection> {
    if (!this.#listening) throw new Error('the server is closed');
    return (
      this.#backlog.shift() ??
      new Promise((resolve, reject) => this.#acceptors.push({ resolve, reject }))
    );
  }

  /** Stops accepting. Accepted connections live on. */
  close(): void {
    if (!this.#listening) return;
    this.#listening = false;
    for (const connection of this.#backlog.splice(0)) connection.destroy();
    this.#rejectAcceptors(new Error('the server is closed'));
    this.#releaseSocket();
  }

  #rejectAcceptors(error: Error): void {
    for (const { reject } of this.#acceptors.splice(0)) reject(error);
  }

  #releaseSocket(): void {
    if (--this.#socketUsers === 0) this.#socket.close();
  }

  #handleDatagram(datagram: Buffer, from: Address): void {
    const key = `${from.address}:${from.port}`;
    const peer = this.#peers.get(key);
    if (peer?.connection && !(datagram.length >= 16 && isHandshake(datagram.readUInt16BE(14)))) {
      if (this.#singlePort) peer.connection.handleDatagram(datagram);
      else record(peer.connection.violations, 'sent-to-listening-port', datagram);
      return;
    }
    const { main, body, trailer, violation } = decode(datagram);
    const opens = main === Chunk.CookieEcho || main === Chunk.SimpleConnect;
    if (violation && !opens) record(this.violations, violation, datagram);
    if (main === Chunk.Init && this.#listening) {
      const tag = randomTag();
      const reply = Buffer.concat([openingBlock(tag), makeCookie(body, tag)], REPLY_SIZE);
      sendPacket(this.#socket, this.#reply(Chunk.InitAck, tag, reply), from);
    }
    // A client that sent a key would misread an answer that lacks the sealed secret.
    if (!opens || (main === Chunk.CookieEcho && !violation && trailer.readUInt16BE(0) > 0)) return;
    const cookie = main === Chunk.CookieEcho ? body : makeCookie(body, randomTag());
    const { clientTag } = cookieTags(cookie);
    if (peer?.connection || peer?.clientTag === clientTag) {
      if (peer.reply) sendPacket(this.#socket, peer.reply, from);
    } else if (this.#listening) {
      const violations: Violation[] = [];
      if (violation) record(violations, violation, datagram);
      checkCookie(cookie, datagram, violations);
      this.#open(key, from, cookie, main, violations).catch((error: Error) => {
        this.#peers.delete(key);
        this.#rejectAcceptors(error);
      });
    }
  }

  #reply(type: number, tag: number, body: Buffer): Packet {
    return handshakePacket(type, tag, this.#options.maximumWindowSize, body);
  }

  async #open(
    key: string,
    from: Address,
    cookie: Buffer,
    request: number,
    violations: Violation[],
  ): Promise<void> {
    const { clientTag, serverTag } = cookieTags(cookie);
    const peer: Peer = { clientTag };
    this.#peers.set(key, peer);
    const shared = this.#singlePort;
    const { address } = this.#socket.address();
    const socket = shared ? this.#socket : await openSocket(0, address, this.#options.habits);
    if (!this.#listening) return void socket.close();
    const forget = (): boolean => this.#peers.get(key) === peer && this.#peers.delete(key);
    const close = (): void => {
      peer.connection = undefined;
      setTimeout(forget, REMEMBER_FOR).unref();
      if (shared) this.#releaseSocket();
      else socket.close();
    };
    const send = (packet: Packet): void => sendPacket(socket, packet, shared ? from : undefined);
    const link = { ownTag: serverTag, peerTag: clientTag, violations, send, close };
    const connection = new Connection(link, this.#options);
    peer.connection = connection;
    if (shared) this.#socketUsers++;
    else {
      socket.connect(from.port, from.address);
      socket.on('message', (datagram) => connection.handleDatagram(datagram));
    }

    const port = Buffer.alloc(2);
    port.writeUInt16BE(socket.address().port);
    const simpleAck = Buffer.concat([openingBlock(serverTag), port, cookie], REPLY_SIZE);
    peer.reply =
      request === Chunk.CookieEcho
        ? this.#reply(Chunk.CookieAck, serverTag, port)
        : this.#reply(Chunk.SimpleConnectAck, serverTag, simpleAck);
    sendPacket(this.#socket, peer.reply, from);
    const acceptor = this.#acceptors.shift();
    if (acceptor) acceptor.resolve(connection);
    else this.#backlog.push(connection);
  }
}
