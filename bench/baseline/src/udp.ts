import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { encode, MAX_DATAGRAM, type Packet } from './codec.js';
import { HABITS } from './habits.js';

const SOCKET_BUFFER = 4 * 2 ** 20;

export interface Address {
  address: string;
  port: number;
}

export async function openSocket(port: number, address: string, habits = false): Promise<Socket> {
  const socket = createSocket({
    type: 'udp4',
    recvBufferSize: habits ? HABITS.socketBuffer : SOCKET_BUFFER,
    sendBufferSize: SOCKET_BUFFER,
    // Addresses are numeric already. The default lookup would put every send off by a tick.
    lookup: (host, _options, callback) => callback(null, host, 4),
  });
  const listening = once(socket, 'listening');
  socket.bind({ port, address, exclusive: true });
  await listening.catch((error: unknown) => {
    socket.close();
    throw error;
  });
  // From here on an error is an ICMP report or a failed send: just another lost datagram.
  return socket.on('error', () => {});
}

let scratch = Buffer.allocUnsafeSlow(MAX_DATAGRAM);
/** Of `scratch`, by length: given a length instead, `send` would make a view every time. */
const views = new Map<number, Buffer>();

/** `to` is left out for a connected socket. */
export function sendPacket(socket: Socket, packet: Packet, to?: Address): void {
  const length = encode(packet, scratch);
  const view = views.get(length) ?? scratch.subarray(0, length);
  views.set(length, view);
  if (to) socket.send(view, to.port, to.address);
  else socket.send(view);
  // Node sends at once if it can, and otherwise holds on to the buffer.
  if (socket.getSendQueueCount() === 0) return;
  scratch = Buffer.allocUnsafeSlow(MAX_DATAGRAM);
  views.clear();
}

/** A socket's datagrams, to be read one at a time as from a blocking socket. */
export class Unread {
  readonly #datagrams: [Buffer, Address][] = [];
  #wake: (() => void) | undefined;

  constructor(socket: Socket) {
    socket.on('message', (datagram, from) => {
      this.#datagrams.push([datagram, from]);
      this.#wake?.();
    });
  }

  /** Undefined if none comes within `wait` milliseconds. */
  async take(wait: number): Promise<[Buffer, Address] | undefined> {
    if (this.#datagrams.length === 0) {
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, wait);
        this.#wake = () => resolve(clearTimeout(timer));
      });
    }
    return this.#datagrams.shift();
  }
}
