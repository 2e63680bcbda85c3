// What a node can tell an operator: its peers, their queues, and the fate of each message.

import type { Endpoint, LinkFigures } from '../adaptors/adaptor.js';
import type { ContextParts } from '../context/types.js';
import type { Explanation } from '../rank/explain.js';
import type { RankResult } from '../rank/result.js';
import type { Rule } from '../rank/rules.js';
import type { MessageInfo } from './events.js';

export interface LinkStatus extends LinkFigures {
  readonly nodeId: string;
  readonly adaptor: string;
  readonly address: string;
  /** Requests for data and search answers that wait their turn. */
  readonly requests: number;
  /** Sent and not yet acknowledged. */
  readonly inFlight: { readonly count: number; readonly bytes: number };
}

export interface PeerStatus {
  readonly nodeId: string;
  /** The nodes between here and there: none for a neighbour, and null if there is no route. */
  readonly relays: readonly string[] | null;
  /** Where its messages go, which may be the last relay of a peer that is out of reach. */
  readonly nextHop: string | null;
  readonly queued: number;
  /** When something last came from it, near or far, by this node's clock. */
  readonly heardAt: number;
  readonly context: ContextParts;
}

export interface NodeStatus {
  readonly nodeId: string;
  readonly nodeName: string | undefined;
  readonly context: ContextParts;
  /** Where each adaptor listens. */
  readonly addresses: Readonly<Record<string, readonly Endpoint[]>>;
  readonly store: { readonly messages: number; readonly bytes: number; readonly maxBytes: number };
  readonly links: readonly LinkStatus[];
  readonly peers: readonly PeerStatus[];
}

export interface QueueEntry {
  readonly id: string;
  readonly total: number;
  readonly timeRank: number;
}

export type MessageState =
  /** The peer has it, with its data or, of chunked data, one chunk. */
  | 'delivered'
  /** The next node on the way to the peer, or one that carries it there, has it with its data. */
  | 'relayed'
  | 'in-flight'
  | 'queued'
  /** It matches, but there is no link, pre-staging is off, or its data is not coming from here. */
  | 'waiting'
  | 'below-threshold'
  /** A filter, a veto or a qualifier rules it out. */
  | 'vetoed'
  /** It was cancelled, or a newer version has replaced it. */
  | 'withdrawn';

export interface MessageStatus extends MessageInfo, Pick<RankResult, 'total' | 'reason'> {
  /** The rule that sends it, if its rank would not. */
  readonly rule?: Rule;
  readonly state: MessageState;
}

export interface MessagePage {
  /** The newest first. */
  readonly messages: readonly MessageStatus[];
  /** Pass it as `cursor` for the next page. Null on the last. */
  readonly next: number | null;
}

export interface MessageExplanation extends MessageInfo, Explanation {
  readonly state: MessageState;
}
