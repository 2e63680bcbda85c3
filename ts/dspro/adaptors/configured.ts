import { existsSync } from 'node:fs';
import { loadMocketOptions } from '../../mocket/index.js';
import { isLoopback } from '../../mocket/loopback.js';
import type { Credentials } from '../../vault/index.js';
import type { AdaptorConfig, Config } from '../config/types.js';
import type { Adaptor } from './adaptor.js';
import { DisServiceAdaptor } from './disservice/adaptor.js';
import { MocketsAdaptor } from './mockets.js';
import { NatsAdaptor } from './nats/adaptor.js';
import { TcpAdaptor } from './tcp.js';

/** The adaptors that a configuration turns on. */
export async function configuredAdaptors(
  { mockets, tcp, disservice, nats }: Config,
  credentials: Credentials | undefined,
  warn: (message: string) => void,
): Promise<Adaptor[]> {
  const adaptors: Adaptor[] = [];
  const add = (adaptor: Adaptor, { interfaces }: Pick<AdaptorConfig, 'interfaces'>): void => {
    adaptors.push(adaptor);
    if (credentials || (interfaces.length > 0 && interfaces.every(isLoopback))) return;
    warn(
      `the ${adaptor.name} adaptor is open to the network without credentials, so anyone who ` +
        'can reach it can read and publish; set aci.dspro.credentials.keyFile',
    );
  };

  if (mockets.enabled) {
    const file = mockets.configFile;
    const isThere = file !== undefined && existsSync(file);
    if (file && !isThere) warn(`Mockets has its default settings, for want of ${file}`);
    const { warnings = [], ...options } = isThere ? await loadMocketOptions(file) : {};
    for (const warning of warnings) warn(warning);
    add(new MocketsAdaptor(mockets, options, credentials), mockets);
  }
  if (tcp.enabled) {
    // A host that both lists name without a port is one node, and Mockets serves it better.
    const dialled = mockets.enabled ? mockets.peers.filter(({ port }) => !port) : [];
    const peers = tcp.peers.filter(
      ({ host, port }) => port || !dialled.some((p) => p.host === host),
    );
    add(new TcpAdaptor({ ...tcp, peers }, credentials), tcp);
  }
  if (disservice.enabled) add(new DisServiceAdaptor(disservice, credentials), disservice);
  if (nats.enabled) adaptors.push(new NatsAdaptor(nats));
  return adaptors;
}
