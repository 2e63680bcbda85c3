// Options that are known, but not acted on: harmless ones are ignored, the others refused.

import { count, factor, flag, type Kind, milliseconds, text } from './option-kinds.js';

/** Settings of IHMC's library that have no effect here. Each gives a warning that says why. */
export interface IgnoredOptions {
  udpReceiveConnectionTimeout: number;
  udpReceiveTimeout: number;
  rtoFactor: number;
  rtoConstant: number;
  disableRetransmitCountFactorInRTO: boolean;
  fastRetransmit: boolean;
  sackTransmitTimeout: number;
  useBandwidthEstimation: boolean;
  initialAssumedBandwidth: number;
  useCongestionControl: string;
  transmissionRateModulationInitialThreshold: number;
  enableXMitLogging: boolean;
  enableRecvLogging: boolean;
  statusNotificationAddress: string;
  localAddress: string | undefined;
}

export interface ForeignOption {
  kind?: Kind<unknown>;
  /** Why it has no effect, if it can safely have none. */
  ignored?: string;
  /** Why it is an error, unless it is false. */
  refused?: string;
}

const MEASURED_RTO =
  'the timeout follows the measured round trip and its variation; bound it with minimumRTO and maximumRTO';
const ALWAYS_CONTROLLED =
  'congestion control is always on and finds the rate itself; cap it with transmitRateLimit';
const NO_LOGS = 'no packet logs are written; see getStatistics()';
const NO_STATUS = 'no status datagrams are sent; see getStatistics()';

const IGNORED: Record<keyof IgnoredOptions, [Kind<unknown>, why: string]> = {
  udpReceiveConnectionTimeout: [
    milliseconds(),
    'a late handshake reply is still taken; initialAssumedRTT spaces the tries',
  ],
  udpReceiveTimeout: [
    milliseconds(),
    'the socket is not polled; keepAliveTimeout times the unreachable warning',
  ],
  rtoFactor: [factor, MEASURED_RTO],
  rtoConstant: [milliseconds(), MEASURED_RTO],
  disableRetransmitCountFactorInRTO: [flag, 'the timeout always backs off; cap it with maximumRTO'],
  fastRetransmit: [flag, 'a gap in the acknowledgements is always resent without a timeout'],
  sackTransmitTimeout: [milliseconds(), 'acknowledgements are timed automatically'],
  useBandwidthEstimation: [flag, 'bandwidth is always estimated'],
  initialAssumedBandwidth: [count('kilobytes a second'), ALWAYS_CONTROLLED],
  useCongestionControl: [text, ALWAYS_CONTROLLED],
  transmissionRateModulationInitialThreshold: [count('bytes a second'), ALWAYS_CONTROLLED],
  enableXMitLogging: [flag, NO_LOGS],
  enableRecvLogging: [flag, NO_LOGS],
  statusNotificationAddress: [text, NO_STATUS],
  localAddress: [text, 'it only labels status datagrams, and none are sent; to bind, call bind()'],
};

export const FOREIGN_OPTIONS: ReadonlyMap<string, ForeignOption> = new Map<string, ForeignOption>([
  ...Object.entries(IGNORED).map(([key, [kind, ignored]]) => [key, { kind, ignored }] as const),
  [
    'dtls',
    {
      kind: flag,
      refused: 'DTLS is not supported, and without it an IHMC peer would be sent data in clear',
    },
  ],
]);

const BY_LOWER_CASE = new Map([...FOREIGN_OPTIONS].map(([key, it]) => [key.toLowerCase(), it]));

/** In any case, since a key such as SAckTransmitTimeout has more than one camel-case form. */
export function foreignOption(key: string): ForeignOption | undefined {
  return BY_LOWER_CASE.get(key.toLowerCase());
}
