/** Things a peer can send that crash an IHMC endpoint, stall it or make it lose data. */
export type ViolationKind =
  | 'datagram-too-short'
  | 'datagram-too-long'
  | 'zero-length-chunk'
  | 'bad-chunk-length'
  | 'bad-block'
  | 'main-chunk-not-first'
  | 'two-data-chunks'
  | 'empty-data'
  | 'bad-key-trailer'
  | 'nonzero-initial-numbers'
  | 'nonzero-prerequisites'
  | 'wrong-validation-tag'
  | 'sent-to-listening-port'
  | 'control-flow'
  | 'fragments-not-consecutive'
  | 'cancelled-range-wraps'
  | 'cancelled-range-repeated'
  | 'cancelled-without-new-packet';

export interface Violation {
  readonly kind: ViolationKind;
  /** The first offending datagram. */
  readonly datagram: Buffer;
  count: number;
}

/** Keeps one entry per kind, so that a faulty peer cannot grow the list. */
export function record(violations: Violation[], kind: ViolationKind, datagram: Buffer): void {
  const known = violations.find((violation) => violation.kind === kind);
  if (known) known.count++;
  else violations.push({ kind, datagram, count: 1 });
}
