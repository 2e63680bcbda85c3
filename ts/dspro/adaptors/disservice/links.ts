import type { Carrier } from './carrier.js';
import type { Channel, Station } from './channel.js';
import { ChannelLink } from './link.js';
import { isLinkStream, type PacketOf } from './packets.js';
import { Parcels } from './parcels.js';
import type { Repairer } from './repairer.js';

/** After the node has closed a link, as it does when it has a better one. */
const REOPENING_DELAY = 5000;

/** Keeps a link to each station on the channel. */
export class Links {
  readonly #channel: Channel;
  readonly #parcels: Parcels;
  readonly #links = new Map<string, ChannelLink>();
  /** The way to cancel each reopening. */
  readonly #reopenings = new Map<string, () => void>();
  #nextEnd = 0;

  constructor(channel: Channel, carrier: Carrier, repairer: Repairer) {
    this.#channel = channel;
    this.#parcels = new Parcels(channel.station, carrier, repairer);
    channel.on('up', (station) => this.#open(station));
    channel.on('down', ({ id }) => this.#drop(id, 'it has gone silent'));
    channel.on('frame', (frame, from) => this.#linkFor(frame, from)?.hearFrame(frame));
    channel.on('receipt', (receipt, from) => this.#linkFor(receipt, from)?.hearReceipt(receipt));
    carrier.on('heard', ({ stream, isWhole }, _, isNew) => {
      if (isNew && isWhole && isLinkStream(stream)) this.#links.get(stream[1])?.deliver();
    });
  }

  close(): void {
    for (const id of [...this.#links.keys(), ...this.#reopenings.keys()]) {
      this.#drop(id, 'this node is closing');
    }
  }

  #open(station: Station): ChannelLink {
    const { clock, host } = this.#channel;
    const { id } = station;
    this.#drop(id, 'it has begun a new link');
    const link = new ChannelLink(this.#channel, this.#parcels, station, this.#nextEnd++, () => {
      this.#links.delete(id);
      this.#reopenings.set(
        id,
        clock.after(REOPENING_DELAY, () => this.#open(station)),
      );
    });
    this.#links.set(id, link);
    host.attach(link);
    return link;
  }

  #drop(id: string, reason: string): void {
    this.#links.get(id)?.fail(reason);
    this.#reopenings.get(id)?.();
    this.#reopenings.delete(id);
  }

  /** A higher end than the one we know means that the neighbour has begun again. */
  #linkFor(
    { to, fromEnd, toEnd }: PacketOf<'frame' | 'receipt'>,
    from: Station,
  ): ChannelLink | undefined {
    let link = to === this.#channel.station ? this.#links.get(from.id) : undefined;
    if (link && fromEnd > (link.otherEnd ?? fromEnd)) link = this.#open(from);
    if (!link || (toEnd ?? link.ownEnd) !== link.ownEnd) return undefined;
    link.otherEnd ??= fromEnd;
    return link.otherEnd === fromEnd ? link : undefined;
  }
}
