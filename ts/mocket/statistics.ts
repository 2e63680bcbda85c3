import type { Counts } from './addon.js';
import { checkTag } from './checks.js';

/** What keeps a sender from going faster. */
export type Limit = 'application' | 'network' | 'receive-window' | 'rate-limit';

/** Every figure of `Statistics` at one moment, each named after its getter. */
export interface Figures {
  sentPacketCount: number;
  sentByteCount: number;
  sentWireByteCount: number;
  retransmittedPacketCount: number;
  repairByteCount: number;
  lostPacketCount: number;
  receivedPacketCount: number;
  receivedByteCount: number;
  duplicatedDiscardedPacketCount: number;
  noRoomDiscardedPacketCount: number;
  invalidDiscardedPacketCount: number;
  reassemblySkippedDiscardedPacketCount: number;
  estimatedRTT: number;
  estimatedBandwidth: number;
  lossRate: number;
  limitedBy: Limit;
  mtu: number;
  congestionWindow: number;
  bytesInFlight: number;
  pendingDataSize: number;
  pendingPacketQueueSize: number;
  reliableSequencedDataSize: number;
  reliableSequencedPacketQueueSize: number;
  reliableUnsequencedDataSize: number;
  reliableUnsequencedPacketQueueSize: number;
  receiveMemory: number;
  // `toJSON` always gives these. They are optional so that a program's own `Figures` still compile.
  minimumRTT?: number;
  pacingRate?: number;
  congestionPhase?: string;
}

export interface FlowCounts {
  reliableSequenced: number;
  reliableUnsequenced: number;
  unreliableSequenced: number;
  unreliableUnsequenced: number;
}

export interface MessageStatistics {
  /** Given to send calls. */
  sent: FlowCounts;
  /** Made ready for the application. */
  received: FlowCounts;
  /** Cancelled or replaced. */
  cancelled: number;
  /** Past their ttl, retry timeout or enqueue timeout. */
  expired: number;
}

export interface StatisticsSource {
  figures(): Required<Figures> | null;
  /** The overall counts, then those of each tag in use from `first` to `last`. */
  counts(first: number, last: number): Counts[];
}

const BEFORE_CONNECTING: Required<Figures> = {
  sentPacketCount: 0,
  sentByteCount: 0,
  sentWireByteCount: 0,
  retransmittedPacketCount: 0,
  repairByteCount: 0,
  lostPacketCount: 0,
  receivedPacketCount: 0,
  receivedByteCount: 0,
  duplicatedDiscardedPacketCount: 0,
  noRoomDiscardedPacketCount: 0,
  invalidDiscardedPacketCount: 0,
  reassemblySkippedDiscardedPacketCount: 0,
  estimatedRTT: -1,
  estimatedBandwidth: -1,
  lossRate: 0,
  limitedBy: 'application',
  mtu: 0,
  congestionWindow: 0,
  bytesInFlight: 0,
  pendingDataSize: 0,
  pendingPacketQueueSize: 0,
  reliableSequencedDataSize: 0,
  reliableSequencedPacketQueueSize: 0,
  reliableUnsequencedDataSize: 0,
  reliableUnsequencedPacketQueueSize: 0,
  receiveMemory: 0,
  minimumRTT: -1,
  pacingRate: -1,
  congestionPhase: '',
};

/** A live view of one connection, which keeps its last values after the close. */
export class Statistics {
  readonly #source: () => StatisticsSource | undefined;

  /** @internal */
  constructor(source: () => StatisticsSource | undefined) {
    this.#source = source;
  }

  /** Datagrams of every kind, since the handshake. */
  getSentPacketCount(): number {
    return this.toJSON().sentPacketCount;
  }

  /** Payload given to send calls, even if later cancelled. */
  getSentByteCount(): number {
    return this.toJSON().sentByteCount;
  }

  /** UDP payload that has left, with headers, acknowledgements and repeats. */
  getSentWireByteCount(): number {
    return this.toJSON().sentWireByteCount;
  }

  /** Datagrams that repeated data. */
  getRetransmittedPacketCount(): number {
    return this.toJSON().retransmittedPacketCount;
  }

  /** The C++ library's name for `getRetransmittedPacketCount`. */
  getRetransmitCount(): number {
    return this.getRetransmittedPacketCount();
  }

  /** Bytes sent ahead of loss, so that the peer can mend it without a round trip. */
  getRepairByteCount(): number {
    return this.toJSON().repairByteCount;
  }

  /** Datagrams that were declared lost. */
  getLostPacketCount(): number {
    return this.toJSON().lostPacketCount;
  }

  /** Valid datagrams. */
  getReceivedPacketCount(): number {
    return this.toJSON().receivedPacketCount;
  }

  /** Payload of the messages made ready for the application. */
  getReceivedByteCount(): number {
    return this.toJSON().receivedByteCount;
  }

  /** Replayed datagrams, and repeats of reliable data that had already arrived. */
  getDuplicatedDiscardedPacketCount(): number {
    return this.toJSON().duplicatedDiscardedPacketCount;
  }

  /** Datagrams refused because the peer overran the memory limit. */
  getNoRoomDiscardedPacketCount(): number {
    return this.toJSON().noRoomDiscardedPacketCount;
  }

  /** Datagrams that were malformed or failed authentication. */
  getInvalidDiscardedPacketCount(): number {
    return this.toJSON().invalidDiscardedPacketCount;
  }

  /** Incomplete messages that were thrown away. */
  getReassemblySkippedDiscardedPacketCount(): number {
    return this.toJSON().reassemblySkippedDiscardedPacketCount;
  }

  /** The smoothed round trip in milliseconds, or -1 before the first sample. */
  getEstimatedRTT(): number {
    return this.toJSON().estimatedRTT;
  }

  /** The round trip with no queue, in milliseconds, or -1 before the first sample. */
  getMinimumRTT(): number {
    return this.toJSON().minimumRTT;
  }

  /** Bytes a second, or -1 before the first sample. A lower bound until the link has been filled. */
  getEstimatedBandwidth(): number {
    return this.toJSON().estimatedBandwidth;
  }

  /** The bytes a second at which data may leave, or -1 before connecting. */
  getPacingRate(): number {
    return this.toJSON().pacingRate;
  }

  /** What the congestion controller is doing, as a word for people. The words may change. */
  getCongestionPhase(): string {
    return this.toJSON().congestionPhase;
  }

  /** The share of recent datagrams that were lost, from 0 to 1. */
  getLossRate(): number {
    return this.toJSON().lossRate;
  }

  /** What keeps the sender from going faster now. */
  getLimitedBy(): Limit {
    return this.toJSON().limitedBy;
  }

  /** Payload of the messages of which nothing has been sent. */
  getPendingDataSize(): number {
    return this.toJSON().pendingDataSize;
  }

  /** How many messages that is. */
  getPendingPacketQueueSize(): number {
    return this.toJSON().pendingPacketQueueSize;
  }

  /** Payload of the reliable sequenced messages begun and not acknowledged. */
  getReliableSequencedDataSize(): number {
    return this.toJSON().reliableSequencedDataSize;
  }

  /** How many messages that is. */
  getReliableSequencedPacketQueueSize(): number {
    return this.toJSON().reliableSequencedPacketQueueSize;
  }

  /** Payload of the reliable unsequenced messages begun and not acknowledged. */
  getReliableUnsequencedDataSize(): number {
    return this.toJSON().reliableUnsequencedDataSize;
  }

  /** How many messages that is. */
  getReliableUnsequencedPacketQueueSize(): number {
    return this.toJSON().reliableUnsequencedPacketQueueSize;
  }

  getOverallMessageStatistics(): MessageStatistics {
    return messageStatistics(this.#source()?.counts(0, 0)[0]);
  }

  /** Tag 0 has no counts of its own. */
  getMessageStatisticsForType(tag: number): MessageStatistics {
    return messageStatistics(this.#countsOf(tag));
  }

  /** Whether a message with this tag has been sent or received. */
  isTagUsed(tag: number): boolean {
    return this.#countsOf(tag) !== undefined;
  }

  /** The highest tag in use, or 0. */
  getHighestTag(): number {
    return this.#source()?.counts(1, 0xffff).at(-1)?.tag ?? 0;
  }

  /** All the figures, taken together. */
  toJSON(): Required<Figures> {
    return this.#source()?.figures() ?? { ...BEFORE_CONNECTING };
  }

  #countsOf(tag: number): Counts | undefined {
    checkTag('tag', tag);
    return this.#source()?.counts(tag, tag)[1];
  }
}

function messageStatistics(counts: Counts | undefined): MessageStatistics {
  const { sent = [], received = [], cancelled = 0, expired = 0 } = counts ?? {};
  return { sent: byFlow(sent), received: byFlow(received), cancelled, expired };
}

function byFlow([uu = 0, ru = 0, us = 0, rs = 0]: number[]): FlowCounts {
  return {
    reliableSequenced: rs,
    reliableUnsequenced: ru,
    unreliableSequenced: us,
    unreliableUnsequenced: uu,
  };
}
