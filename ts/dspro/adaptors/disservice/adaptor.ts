import type { Credentials } from '../../../vault/index.js';
import type { DisServiceConfig } from '../../config/types.js';
import type { Adaptor, AdaptorHost, Endpoint, Groups } from '../adaptor.js';
import { keepBeaconing } from './beacon.js';
import { Carrier } from './carrier.js';
import { Channel } from './channel.js';
import { Links } from './links.js';
import { Repairer } from './repairer.js';
import { Subscriptions } from './subscriptions.js';
import { type Medium, UdpMedium } from './udp.js';

/** DSPro, and plain publish and subscribe, on a channel that every node in range hears. */
export class DisServiceAdaptor implements Adaptor {
  readonly name = 'disservice';
  readonly preference = 0;
  groups: Groups | undefined;
  readonly #config: DisServiceConfig;
  readonly #credentials: Credentials | undefined;
  readonly #medium: Medium;
  #channel: Channel | undefined;
  #parts: readonly { close(): void }[] = [];

  constructor(
    config: DisServiceConfig,
    credentials: Credentials | undefined,
    medium: Medium = new UdpMedium(config),
  ) {
    if (credentials && credentials.mechanism !== 'psk') {
      throw new RangeError(
        `DisService cannot be protected with ${credentials.mechanism} credentials, and will not ` +
          'send in clear; use a shared key (psk), or turn aci.dspro.adaptor.disservice.enable off',
      );
    }
    this.#config = config;
    this.#credentials = credentials;
    this.#medium = medium;
  }

  async start(host: AdaptorHost): Promise<Endpoint[]> {
    const medium = this.#medium;
    const endpoint = await medium.open((...heard) => this.#channel?.receive(...heard), host.warn);
    const channel = new Channel(this.#config, host, this.#credentials, (each) => medium.send(each));
    const carrier = new Carrier(channel);
    // Before the others, so that it has dropped a want by the time they hear that it is met.
    const repairer = new Repairer(channel, carrier);
    const subscriptions = new Subscriptions(channel, carrier, repairer);
    keepBeaconing(channel, carrier.cache);
    this.#parts = [
      new Links(channel, carrier, repairer),
      subscriptions,
      repairer,
      carrier,
      channel,
    ];
    this.#channel = channel;
    this.groups = subscriptions;
    return [endpoint];
  }

  async close(): Promise<void> {
    this.#channel = undefined;
    for (const part of this.#parts) part.close();
    await this.#medium.close();
  }
}
