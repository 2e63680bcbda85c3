import { formatAddress } from '../../mocket/address.js';
import { messageOf } from '../../mocket/errors.js';
import { Mocket, type MocketOptions, ServerMocket } from '../../mocket/index.js';
import type { Credentials } from '../../vault/index.js';
import type { AdaptorConfig } from '../config/types.js';
import { MAX_FRAME_BYTES } from '../protocol/frame.js';
import {
  type Adaptor,
  type AdaptorHost,
  type Endpoint,
  type FrameOptions,
  type Link,
  type LinkFigures,
  type LinkListener,
  TOO_LATE,
  type Withdraw,
} from './adaptor.js';
import { endpointsOf, listenOnEach } from './listening.js';
import { provenNameOf } from './security.js';

const DEFAULTS: MocketOptions = {
  // The classic wire is in clear, and no DSPro node needs it.
  wire: 'sealed',
  idleTimeout: 30_000,
  connectTimeout: 15_000,
  maxMessageSize: MAX_FRAME_BYTES,
};
const MAX_TAG = 0xffff;

export class MocketsAdaptor implements Adaptor {
  readonly name = 'mockets';
  readonly peers: readonly Endpoint[];
  readonly #config: AdaptorConfig;
  readonly #options: MocketOptions;
  readonly #servers: ServerMocket[] = [];

  constructor(config: AdaptorConfig, options: MocketOptions, credentials: Credentials | undefined) {
    this.#config = config;
    this.#options = { ...DEFAULTS, ...options, ...(credentials && { credentials }) };
    this.peers = endpointsOf(config);
  }

  start(host: AdaptorHost): Promise<Endpoint[]> {
    return listenOnEach('Mockets', this.#config, async (port, address) => {
      // With the secret of its last run, a restarted node tells its old clients at once.
      const server = new ServerMocket({ resetSecret: host.secret, ...this.#options });
      this.#servers.push(server);
      server.on('clientError', (error, client) => {
        host.warn(`refused a Mockets client at ${client.address}: ${error.message}`);
      });
      const bound = await server.listen(port, address);
      accept(server, host).catch((error) => host.warn(`Mockets has stopped: ${messageOf(error)}`));
      return { host: server.address()?.address ?? '::', port: bound };
    });
  }

  async dial({ host, port, targetName }: Endpoint, signal: AbortSignal): Promise<Link> {
    const mocket = new Mocket({ ...this.#options, ...(targetName && { targetName }) });
    try {
      await mocket.connect(host, port, { signal });
      return new MocketLink(mocket);
    } catch (error) {
      mocket.destroy();
      throw error;
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.#servers.map((server) => server.close()));
  }
}

async function accept(server: ServerMocket, host: AdaptorHost): Promise<void> {
  for await (const mocket of server) host.attach(new MocketLink(mocket));
}

class MocketLink implements Link {
  readonly #mocket: Mocket;
  /** Tags come back here once their messages have arrived. */
  readonly #freeTags: number[] = [];
  #highestTag = 0;

  constructor(mocket: Mocket) {
    this.#mocket = mocket;
  }

  get address(): string {
    const { address = '', port = 0 } = this.#mocket.getPeerName() ?? {};
    return formatAddress(address, port);
  }

  get provenName(): string | undefined {
    return provenNameOf(this.#mocket.peerIdentity);
  }

  listen(listener: LinkListener): void {
    this.#mocket.on('close', (error) => listener.closed(error));
    this.#mocket.on('message', (frame) => listener.frame(frame));
  }

  send(parts: readonly Uint8Array[], options: FrameOptions): Withdraw {
    const { priority, isOrdered, isReplaceable } = options;
    const sender = this.#mocket.getSender(true, isOrdered);
    const fail = (error: Error): void => this.#mocket.destroy(error);
    const tag = isReplaceable ? this.#takeTag() : undefined;
    if (tag === undefined) {
      sender.gsend(parts, { priority }).catch(fail);
      return TOO_LATE;
    }
    let isOurs = true;
    sender.deliver(Buffer.concat(parts), { priority, tag }).then(() => {
      isOurs = false;
      this.#freeTags.push(tag);
    }, fail);
    return () => isOurs && this.#mocket.isConnected() && sender.cancel(tag) > 0;
  }

  figures(): LinkFigures {
    const figures = this.#mocket.getStatistics().toJSON();
    const measured = (value: number): number | undefined => (value < 0 ? undefined : value);
    return {
      sentBytes: figures.sentByteCount,
      receivedBytes: figures.receivedByteCount,
      roundTrip: measured(figures.estimatedRTT),
      bandwidth: measured(figures.estimatedBandwidth),
      lossRate: figures.lossRate,
    };
  }

  close(): void {
    this.#mocket.destroy();
  }

  #takeTag(): number | undefined {
    return this.#freeTags.pop() ?? (this.#highestTag < MAX_TAG ? ++this.#highestTag : undefined);
  }
}
