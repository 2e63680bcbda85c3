import {
  checkBoolean,
  checkFields,
  checkInteger,
  checkMilliseconds,
  checkNumber,
  type Fields,
  isBytes,
  wrongType,
} from './checks.js';

export const MAXIMUM_MTU = 2048;
const MiB = 2 ** 20;
const GiB = 2 ** 30;
const MIN_SECRET_LENGTH = 16;

/** Options with their defaults filled in. */
export interface Settings {
  /** Which wire to speak. Default `'auto'`. */
  wire: 'auto' | 'sealed' | 'classic';
  /** A ceiling on the UDP payload, 256 to 2048. By default discovered, or 1450 on classic. */
  mtu: number | undefined;
  /** Connect in one round trip instead of two. Servers always allow it. Default false. */
  useTwoWayHandshake: boolean;
  /** How long `connect` tries unless told otherwise; 0 is for ever. Default 30000. */
  connectTimeout: number;
  /** The pause between keep-alives. The peer is unreachable after twice this. Default 1000. */
  keepAliveTimeout: number;
  /** Send no keep-alives. Warnings remain. Default false. */
  disableKeepAlive: boolean;
  /** Close after this long without an answer to probes; 0 never closes. Default 300000. */
  idleTimeout: number;
  /** The largest message to send or accept. Default 64 MiB. */
  maxMessageSize: number;
  /** How many bytes the peer may send beyond what is read. Default 16 MiB; 256 KiB on classic. */
  maximumWindowSize: number | undefined;
  /** The most that sends waiting for room may hold before more are refused. Default 1 GiB. */
  maxWaitingBytes: number;
  /** A ceiling on each connection's sending, in bytes a second; 0 is none. Default 0. */
  transmitRateLimit: number;
  /** Send repair data ahead of loss, on a sealed link that is losing packets. Default true. */
  repair: boolean;
  /** The round trip to assume until one is measured. The default, 0, leaves it to the engine. */
  initialAssumedRTT: number;
  /** The shortest retransmission timeout; 0 sets none. Default 0. */
  minimumRTO: number;
  /** The longest retransmission timeout; 0 sets none. Default 0. */
  maximumRTO: number;
  /** On classic, report the bytes received in every acknowledgement. Default false. */
  useReceiverSideBandwidthEstimation: boolean;
  /** A server refuses clients beyond this many. Default 65536. */
  maxConnections: number;
  /** Lets a restarted server tell its old clients so at once. At least 16 secret bytes. */
  resetSecret: Uint8Array | undefined;
  /** Hand the system many datagrams at a time (GSO) where it can take them. Default true. */
  segmentationOffload: boolean;
}

/** Options for `Mocket` and `ServerMocket`. Times are milliseconds. */
export type MocketOptions = Partial<Settings>;

const integer = (min: number, max: number) => (name: string, value: unknown) =>
  checkInteger(name, value, min, max);

const FIELDS: Fields<Settings> = {
  wire: ['auto', checkWire],
  mtu: [undefined, integer(256, MAXIMUM_MTU)],
  useTwoWayHandshake: [false, checkBoolean],
  connectTimeout: [30_000, checkMilliseconds],
  keepAliveTimeout: [1000, (name, value) => checkNumber(name, value, 1, 86_400_000)],
  disableKeepAlive: [false, checkBoolean],
  idleTimeout: [300_000, checkMilliseconds],
  maxMessageSize: [64 * MiB, integer(1, GiB)],
  maximumWindowSize: [undefined, integer(MAXIMUM_MTU, GiB)],
  maxWaitingBytes: [GiB, integer(0, Number.MAX_SAFE_INTEGER)],
  transmitRateLimit: [0, integer(0, Number.MAX_SAFE_INTEGER)],
  repair: [true, checkBoolean],
  initialAssumedRTT: [0, checkMilliseconds],
  minimumRTO: [0, checkMilliseconds],
  maximumRTO: [0, checkMilliseconds],
  useReceiverSideBandwidthEstimation: [false, checkBoolean],
  maxConnections: [65_536, integer(1, 2 ** 24)],
  resetSecret: [undefined, checkSecret],
  segmentationOffload: [true, checkBoolean],
};

export function checkOptions(options: MocketOptions): Settings {
  return checkFields('options', options, FIELDS);
}

function checkWire(name: string, value: unknown): Settings['wire'] {
  if (value === 'auto' || value === 'sealed' || value === 'classic') return value;
  throw wrongType(name, "'auto', 'sealed' or 'classic'", value);
}

function checkSecret(name: string, value: unknown): Uint8Array {
  // The usual error would print the value.
  if (!isBytes(value)) throw new TypeError(`${name} must be a Uint8Array`);
  if (value.length >= MIN_SECRET_LENGTH) return Uint8Array.from(value);
  throw new RangeError(`${name} must have at least ${MIN_SECRET_LENGTH} bytes`);
}
