// What a node needs of a transport. An adaptor moves frames; it knows nothing of their meaning.

import type { Clock } from '../runtime/clock.js';
import type { Backbone } from './backbone.js';

export interface Endpoint {
  readonly host: string;
  readonly port: number;
  /** For a peer: the name that its credentials must prove. Kerberos needs one. */
  readonly targetName?: string | undefined;
}

export interface AdaptorHost {
  readonly nodeId: string;
  readonly sessionKey: string | undefined;
  /** Random, and the same in every run on one store. */
  readonly secret: Uint8Array;
  /** When the node's store was made. */
  readonly epoch: number;
  readonly clock: Clock;
  random(): number;
  /** Hands the node a link that it did not dial: a client, or a neighbour that was discovered. */
  attach(link: Link): void;
  /** Hands the application a message that it has subscribed to. */
  deliver(message: Dissemination): void;
  warn(message: string): void;
}

export interface Adaptor {
  readonly name: string;
  /** Of two links to one node, that of the higher stays. DisService has 0, TCP 1, and the default is 2. */
  readonly preference?: number;
  /** For the node to dial, and to dial again whenever it has lost them. */
  readonly peers?: readonly Endpoint[];
  /** Once started, if it has publish and subscribe. */
  readonly groups?: Groups | undefined;
  /** Once started, if it joins hubs. */
  readonly backbone?: Backbone | undefined;
  /** Resolves with where it listens. */
  start(host: AdaptorHost): Promise<Endpoint[]>;
  /** Absent from an adaptor that finds its neighbours by itself. */
  dial?(endpoint: Endpoint, signal: AbortSignal): Promise<Link>;
  /** Stops listening. The node has closed the links already. */
  close(): Promise<void>;
}

/** Publish and subscribe, without ranking. */
export interface Groups {
  /** Resolves once the message has been sent. An expiry of 0 is none. */
  disseminate(message: Dissemination, expiry: number): Promise<void>;
  subscribe(pattern: string, qualities: Qualities): void;
  /** Returns whether there was such a subscription. */
  unsubscribe(pattern: string): boolean;
}

export interface Dissemination {
  readonly group: string;
  readonly publisher: string;
  /** From 0, for each publisher and group. */
  readonly sequence: number;
  readonly objectId?: string | undefined;
  readonly instanceId?: string | undefined;
  readonly mimeType?: string | undefined;
  readonly data: Buffer;
}

export interface Qualities {
  /** Ask for the rest of a message of which a part was heard. */
  readonly messageReliable: boolean;
  /** Ask for whole messages that were missed too, even those from before the subscription. */
  readonly groupReliable: boolean;
  /** Deliver each publisher's messages in order. */
  readonly sequenced: boolean;
}

/** A way to one neighbour: a connection, or one neighbour's share of a common medium. */
export interface Link {
  /** The other end, for people to read. */
  readonly address: string;
  /** If the link's security has proved who the neighbour is, no other node id is accepted. */
  readonly provenName?: string | undefined;
  /** How much of a long chunk to put in each frame, where frames cost much. A link that breaks loses those under way. */
  readonly payloadBytes?: number | undefined;
  /** Starts the flow of frames. Called once. */
  listen(listener: LinkListener): void;
  /** Never throws or waits: the node paces itself. Unless withdrawn, a frame arrives or the link closes. */
  send(parts: readonly Uint8Array[], options: FrameOptions): Withdraw;
  figures(): LinkFigures;
  close(): void;
}

export interface LinkListener {
  frame(frame: Buffer): void;
  /** Once. The node ignores this after it has closed the link itself. */
  closed(error?: Error): void;
}

export interface FrameOptions {
  /** From 0 to 255; higher goes first where the transport can choose. */
  readonly priority: number;
  /** Ordered frames must arrive in the order they were sent. The others may arrive in any. */
  readonly isOrdered: boolean;
  /** Whether the node may want to withdraw it. */
  readonly isReplaceable?: boolean;
  /** Names the last of the parts, alike on every link, so that a common medium can send it once. */
  readonly payloadId?: string | undefined;
}

/** Returns whether the frame was still on its way, and will now not be sent or repeated. */
export type Withdraw = () => boolean;

export const TOO_LATE: Withdraw = () => false;

/** A figure that the transport does not have, or not yet, is left out. */
export interface LinkFigures {
  /** Bytes of frames. */
  readonly sentBytes: number;
  readonly receivedBytes: number;
  /** Milliseconds. */
  readonly roundTrip?: number | undefined;
  /** Bytes a second. */
  readonly bandwidth?: number | undefined;
  /** From 0 to 1. */
  readonly lossRate?: number | undefined;
}
