// The official client, which only a node with this adaptor needs, and how it is told to connect.

import type * as JetStream from '@nats-io/jetstream';
import type * as Transport from '@nats-io/transport-node';
import { decodeText, readSettingsFile } from '../../../config/index.js';
import { failure, messageOf } from '../../../mocket/errors.js';
import type { NatsConfig } from '../../config/types.js';
import { withoutUndefined } from '../../validate.js';

const CONNECT_TIMEOUT = 5000;
/** The client gives up on a server after two of these without an answer. */
const PING_INTERVAL = 5000;

export interface Client {
  readonly transport: typeof Transport;
  readonly jetStream: typeof JetStream;
}

export async function loadClient(): Promise<Client> {
  try {
    return {
      transport: await import('@nats-io/transport-node'),
      jetStream: await import('@nats-io/jetstream'),
    };
  } catch (error) {
    const remedy = 'npm install @nats-io/transport-node@3.3 @nats-io/jetstream@3.3';
    throw failure('unsupported', `the NATS adaptor needs its client: ${remedy}`, { cause: error });
  }
}

export function usesTls({ servers, caFile, certFile }: NatsConfig): boolean {
  return Boolean(caFile ?? certFile) || servers.some((server) => server.startsWith('tls:'));
}

/** Throws if a file cannot be read. */
export function connectionOptions(
  { transport }: Client,
  config: NatsConfig,
  nodeId: string,
): Transport.NodeConnectionOptions {
  const read = (name: keyof NatsConfig & `${string}File`): string | undefined => {
    const file = config[name];
    if (file === undefined) return undefined;
    try {
      const text = decodeText(readSettingsFile(file), { file }).replace(/\n\s*$/, '');
      if (text === '') throw new Error(`${file} is empty`);
      return text;
    } catch (cause) {
      throw new RangeError(`config.nats.${name} cannot be read: ${messageOf(cause)}`, { cause });
    }
  };
  const creds = read('credsFile');
  const tls = { ca: read('caFile'), cert: read('certFile'), key: read('keyFile') };
  const optional = {
    user: config.user,
    pass: read('passwordFile'),
    token: read('tokenFile'),
    authenticator: creds ? transport.credsAuthenticator(Buffer.from(creds)) : undefined,
    tls: usesTls(config) ? withoutUndefined(tls) : undefined,
  };
  return {
    servers: [...config.servers],
    name: `DSPro ${nodeId}`,
    timeout: CONNECT_TIMEOUT,
    pingInterval: PING_INTERVAL,
    // The client drops what it has buffered when it reconnects, and the stream may have been lost
    // meanwhile, so each connection is a session of its own.
    reconnect: false,
    ...withoutUndefined(optional),
  };
}
