import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { networkInterfaces } from 'node:os';
import type { DisServiceConfig } from '../../config/types.js';
import { bindFailure } from '../../errors.js';
import type { Endpoint } from '../adaptor.js';

const RECEIVE_BUFFER = 4 * 1024 * 1024;

/** Carries each datagram to every station in range, or loses it. */
export interface Medium {
  /** Resolves with where it listens. */
  open(
    receive: (datagram: Buffer, address: string) => void,
    warn: (message: string) => void,
  ): Promise<Endpoint>;
  send(datagram: Buffer): void;
  /** Safe whether or not it opened. */
  close(): Promise<void>;
}

/** UDP multicast or broadcast: one socket that listens, and one that sends on each interface. */
export class UdpMedium implements Medium {
  readonly #config: DisServiceConfig;
  readonly #destination: string;
  readonly #sockets: Socket[] = [];
  readonly #senders: Socket[] = [];
  #complain: (error: Error | null) => void = () => {};

  constructor(config: DisServiceConfig) {
    this.#config = config;
    this.#destination =
      config.mode === 'multicast' ? config.multicastAddress : config.broadcastAddress;
  }

  async open(...[receive, warn]: Parameters<Medium['open']>): Promise<Endpoint> {
    const { mode, port, ttl, interfaces } = this.#config;
    const host = this.#destination;
    this.#complain = (error) => error && warn(`DisService: ${error.message}`);
    try {
      const locals = new Set(interfaces.length > 0 ? interfaces : outwardAddresses());
      if (locals.size === 0) throw new Error('no interface has an IPv4 address');
      // Bound to the destination, it hears nothing else that is sent to the port. Only Linux can for both modes.
      const listener = await this.#bind(port, process.platform === 'linux' ? host : '0.0.0.0');
      listener.setRecvBufferSize(RECEIVE_BUFFER);
      listener.on('message', (datagram, { address }) => receive(datagram, address));
      for (const local of locals) {
        const sender = await this.#bind(0, local);
        if (mode === 'multicast') {
          listener.addMembership(host, local);
          sender.setMulticastInterface(local);
          sender.setMulticastTTL(ttl);
        } else {
          sender.setBroadcast(true);
        }
        this.#senders.push(sender);
      }
    } catch (error) {
      throw bindFailure(`DisService cannot use ${host}:${port}`, error);
    }
    return { host, port };
  }

  send(datagram: Buffer): void {
    for (const sender of this.#senders) {
      sender.send(datagram, this.#config.port, this.#destination, this.#complain);
    }
  }

  async close(): Promise<void> {
    this.#senders.length = 0;
    await Promise.all(this.#sockets.splice(0).map((socket) => once(socket.close(), 'close')));
  }

  async #bind(port: number, address: string): Promise<Socket> {
    const socket = createSocket({ type: 'udp4', reuseAddr: true });
    this.#sockets.push(socket);
    await once(socket.bind(port, address), 'listening');
    return socket.on('error', this.#complain);
  }
}

/** One for each interface, since a group can be joined only once on each. */
function outwardAddresses(): string[] {
  return Object.values(networkInterfaces()).flatMap(
    (all) => all?.find(({ family, internal }) => family === 'IPv4' && !internal)?.address ?? [],
  );
}
