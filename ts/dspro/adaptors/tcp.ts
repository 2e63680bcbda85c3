import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Server, type Socket } from 'node:net';
import { formatAddress } from '../../mocket/address.js';
import { MAX_TOKEN_BYTES } from '../../mocket/credentials.js';
import { messageOf, needsCredentials } from '../../mocket/errors.js';
import { type Credentials, type Progress, type SecurityContext, Vault } from '../../vault/index.js';
import type { AdaptorConfig } from '../config/types.js';
import { lengthOf } from '../message.js';
import { MAX_FRAME_BYTES } from '../protocol/frame.js';
import {
  type Adaptor,
  type AdaptorHost,
  type Endpoint,
  type Link,
  type LinkFigures,
  type LinkListener,
  TOO_LATE,
  type Withdraw,
} from './adaptor.js';
import { endpointsOf, listenOnEach } from './listening.js';
import { provenNameOf } from './security.js';
import { TcpFrames } from './tcp-frames.js';

const OPENING_TIMEOUT = 15_000;
/** A token or a greeting. */
const MAX_OPENING_BYTES = MAX_TOKEN_BYTES;
const PROTECTION_OVERHEAD = 1024;
const MAX_CONNECTIONS = 8192;

const TERMS = {
  channelBindings: 'DSPro over TCP',
  associationOptions: ['confidentiality', 'detectMisordering'],
} as const;

export class TcpAdaptor implements Adaptor {
  readonly name = 'tcp';
  readonly preference = 1;
  readonly peers: readonly Endpoint[];
  readonly #config: AdaptorConfig;
  readonly #credentials: Credentials | undefined;
  readonly #servers: Server[] = [];
  readonly #opening = new Set<Socket>();

  constructor(config: AdaptorConfig, credentials: Credentials | undefined) {
    this.#config = config;
    this.#credentials = credentials;
    this.peers = endpointsOf(config);
  }

  start(host: AdaptorHost): Promise<Endpoint[]> {
    return listenOnEach('TCP', this.#config, async (port, address) => {
      const server = createServer((socket) => {
        const client = socket.remoteAddress;
        this.#open(socket).then(host.attach, (error) => {
          if (server.listening) host.warn(`refused a TCP client at ${client}: ${messageOf(error)}`);
        });
      });
      server.maxConnections = MAX_CONNECTIONS;
      await once(server.listen({ port, host: address }), 'listening');
      this.#servers.push(server.on('error', (error) => host.warn(`TCP: ${error.message}`)));
      const bound = server.address() as AddressInfo;
      return { host: bound.address, port: bound.port };
    });
  }

  /** Closing the adaptor ends a dial that is under way. */
  async dial(endpoint: Endpoint): Promise<Link> {
    if (endpoint.targetName !== undefined && !this.#credentials) {
      throw needsCredentials('targetName');
    }
    return this.#open(connect(endpoint.port, endpoint.host), endpoint);
  }

  async close(): Promise<void> {
    for (const socket of this.#opening) socket.destroy(new Error('this node is closing'));
    await Promise.all(this.#servers.map((server) => once(server.close(), 'close')));
  }

  async #open(socket: Socket, dialled?: Endpoint): Promise<Link> {
    const frames = new TcpFrames(socket, MAX_OPENING_BYTES);
    const timer = setTimeout(() => socket.destroy(new Error('no answer in time')), OPENING_TIMEOUT);
    const credentials = this.#credentials;
    this.#opening.add(socket);
    try {
      if (dialled) await once(socket, 'connect');
      return new TcpLink(frames, credentials && (await authenticate(frames, credentials, dialled)));
    } catch (error) {
      socket.destroy();
      throw error;
    } finally {
      clearTimeout(timer);
      this.#opening.delete(socket);
    }
  }
}

async function authenticate(
  frames: TcpFrames,
  credentials: Credentials,
  dialled: Endpoint | undefined,
): Promise<SecurityContext> {
  const vault = new Vault();
  const first = dialled
    ? await vault.initSecurityContext({ ...TERMS, credentials, targetName: dialled.targetName })
    : await vault.acceptSecurityContext({ ...TERMS, credentials, token: await frames.next() });
  const { context } = first;
  try {
    for (let step: Progress = first; ; step = await context.continue(await frames.next())) {
      if (step.token) frames.write([step.token]);
      if (step.status === 'success') return context;
    }
  } catch (error) {
    context.dispose();
    throw error;
  }
}

/** Frames leave in the order given: TCP has no priorities, and cannot take anything back. */
class TcpLink implements Link {
  readonly address: string;
  readonly provenName: string | undefined;
  readonly #frames: TcpFrames;
  readonly #security: SecurityContext | undefined;
  readonly #figures = { sentBytes: 0, receivedBytes: 0 };

  constructor(frames: TcpFrames, security: SecurityContext | undefined) {
    const { remoteAddress: host = '', remotePort: port = 0 } = frames.socket;
    this.address = formatAddress(host, port);
    this.provenName = provenNameOf(security?.peerIdentity);
    this.#frames = frames;
    this.#security = security;
  }

  listen(listener: LinkListener): void {
    const frames = this.#frames;
    void frames.closed.then((error) => listener.closed(error));
    frames.flow((bytes) => {
      frames.limit = MAX_FRAME_BYTES + PROTECTION_OVERHEAD;
      const frame = this.#attempt(() => this.#security?.reclaim(bytes) ?? bytes);
      this.#figures.receivedBytes += frame?.length ?? 0;
      if (frame) listener.frame(frame);
    });
  }

  send(parts: readonly Uint8Array[]): Withdraw {
    const security = this.#security;
    this.#figures.sentBytes += lengthOf(parts);
    this.#attempt(() =>
      this.#frames.write(security ? [security.protect(Buffer.concat(parts))] : parts),
    );
    return TOO_LATE;
  }

  figures(): LinkFigures {
    return { ...this.#figures };
  }

  close(): void {
    this.#frames.socket.destroy();
    this.#security?.dispose();
  }

  #attempt<T>(action: () => T): T | undefined {
    try {
      return action();
    } catch (error) {
      this.#frames.socket.destroy(error as Error);
      return undefined;
    }
  }
}
