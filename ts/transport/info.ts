import { isIPv6 } from 'node:net';
import type { Address, PeerIdentity } from '../mocket/index.js';
import type { Plugin, Stream } from './plugin.js';

export type SendReceiveMode = 'SendOnly' | 'ReceiveOnly' | 'SendReceive';

export interface TransportInfo {
  /** The plug-in, which is also the scheme of its URLs. */
  readonly id: string;
  /** The plug-in's profile tag. */
  readonly tag: number;
  readonly mode: SendReceiveMode;
  /** Always -1: there is nothing to `select()` on. Use the events. */
  readonly handle: number;
  /** The most that one call may send or receive. Always 0, which is no limit. */
  readonly fragmentation: number;
  /** As they were when the connection was made. */
  readonly local: Address;
  readonly remote: Address;
  /** Who the peer has proved to be. Only Mockets with credentials has one. */
  readonly peerIdentity: PeerIdentity | undefined;
}

export function describe({ id, tag }: Plugin, stream: Stream): TransportInfo {
  return Object.freeze({
    id,
    tag,
    mode: 'SendReceive',
    handle: -1,
    fragmentation: 0,
    local: addressOf(stream.localAddress, stream.localPort),
    remote: addressOf(stream.remoteAddress, stream.remotePort),
    peerIdentity: 'peerIdentity' in stream ? stream.peerIdentity : undefined,
  });
}

/** A TCP socket that was reset before it was accepted has none. */
function addressOf(address = '', port = 0): Address {
  return { address, port, family: isIPv6(address) ? 'IPv6' : 'IPv4' };
}
