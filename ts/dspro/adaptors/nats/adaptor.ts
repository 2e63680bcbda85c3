import type { NatsConnection, NodeConnectionOptions } from '@nats-io/transport-node';
import { messageOf } from '../../../mocket/errors.js';
import { isLoopback } from '../../../mocket/loopback.js';
import type { NatsConfig } from '../../config/types.js';
import { Backoff, MAX_PAUSE } from '../../runtime/backoff.js';
import type { Adaptor, AdaptorHost, Endpoint } from '../adaptor.js';
import type { Backbone, BackboneUser } from '../backbone.js';
import { type Client, connectionOptions, loadClient, usesTls } from './client.js';
import { NatsSession } from './session.js';

/** Joins hubs through a NATS server with JetStream. It makes no links: hubs do not rank for each other. */
export class NatsAdaptor implements Adaptor {
  readonly name = 'nats';
  backbone: Backbone | undefined;
  readonly #config: NatsConfig;
  readonly #closing = new AbortController();
  #connection: NatsConnection | undefined;

  constructor(config: NatsConfig) {
    this.#config = config;
  }

  /** Does not wait for a server, so that a hub serves its own peers while the backbone is down. */
  async start(host: AdaptorHost): Promise<Endpoint[]> {
    const client = await loadClient();
    const options = connectionOptions(client, this.#config, host.nodeId);
    if (!usesTls(this.#config) && !this.#config.servers.every(isLocal)) {
      host.warn('NATS may carry messages in clear; name its servers with tls://');
    }
    this.backbone = { join: (user) => void this.#keepJoined(client, options, host, user) };
    return [];
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#connection?.close();
  }

  async #keepJoined(
    client: Client,
    options: NodeConnectionOptions,
    host: AdaptorHost,
    user: BackboneUser,
  ): Promise<void> {
    const { signal } = this.#closing;
    const { clock, random, warn } = host;
    const backoff = new Backoff(clock, random);
    while (!signal.aborted) {
      const since = clock.now();
      let why = 'the connection was lost';
      try {
        this.#connection = await client.transport.connect(options);
        signal.throwIfAborted();
        const session = await NatsSession.open(client, this.#connection, this.#config, host);
        session.answerAs(host.nodeId, user);
        await user.serve(session);
      } catch (error) {
        why = messageOf(error);
      }
      await this.#connection?.close();
      if (signal.aborted) return;
      warn(`cannot use NATS at ${this.#config.servers.join(', ')}, and keeps trying: ${why}`);
      if (clock.now() - since > 2 * MAX_PAUSE) backoff.reset();
      await backoff.wait(signal);
    }
  }
}

function isLocal(server: string): boolean {
  const { hostname } = new URL(server.includes('://') ? server : `nats://${server}`);
  return hostname === 'localhost' || isLoopback(hostname.replace(/^\[|\]$/g, ''));
}
