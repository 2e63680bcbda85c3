import { isDeepStrictEqual } from 'node:util';
import { checkFields, checkFunction, type Fields } from './checks.js';
import {
  type Credentials,
  type CredentialsList,
  checkCredentials,
  type PeerIdentity,
} from './credentials.js';
import { failure, needsCredentials, notOnClassic } from './errors.js';
import { type ForeignOption, foreignOption, type IgnoredOptions } from './foreign-options.js';
import {
  count,
  flag,
  inCode,
  type Kind,
  milliseconds,
  oneOf,
  secret,
  text,
} from './option-kinds.js';
import { Warnings } from './warnings.js';

export const MIN_MTU = 256;
export const MAX_MTU = 2048;
const MiB = 2 ** 20;
const GiB = 2 ** 30;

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
  /** How long probes may go unanswered before the connection ends; 0 is for ever. Default 300000. */
  idleTimeout: number;
  /** The largest message to send or accept. Default 64 MiB. */
  maxMessageSize: number;
  /** How many bytes the peer may send beyond what is read. Default 16 MiB; 256 KiB on classic. */
  maximumWindowSize: number | undefined;
  /** The most that sends waiting for room may hold before more are refused. Default 1 GiB. */
  maxWaitingBytes: number;
  /** A ceiling on each connection's sending, in bytes a second; 0 is none. Default 0. */
  transmitRateLimit: number;
  /** Send repeats and parity ahead of loss, on a sealed link that is losing packets. Parity needs it at both ends. Default true. */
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
  /** A server refuses clients while this many are waiting for `accept`. Default 16384. */
  backlog: number;
  /** A server refuses clients beyond this many a second. Default 10000. */
  maxHandshakeRate: number;
  /** The most that a server's connections together hold of unfinished messages. Default 1 GiB. */
  maxReassemblyMemory: number;
  credentials: CredentialsList | undefined;
  /** The name that the server must prove. */
  targetName: string | undefined;
  /** Decides on a peer that has proved who it is. Anything but `true` refuses it. */
  authorize: ((identity: PeerIdentity) => boolean | Promise<boolean>) | undefined;
  /** How long proof and `authorize` may take. Default 60000. */
  authenticationTimeout: number;
  /** Lets a restarted server tell its old clients so at once. At least 16 secret bytes. */
  resetSecret: Uint8Array | undefined;
  /** Hand the system many datagrams at a time (GSO) where it can take them. Default true. */
  segmentationOffload: boolean;
  /** Share the port with other servers, among which Linux divides the clients. Default false. */
  reusePort: boolean;
}

/** Options for `Mocket` and `ServerMocket`. Times are milliseconds. */
export interface MocketOptions
  extends Partial<Omit<Settings, 'credentials'>>,
    Partial<IgnoredOptions> {
  /** From `mockets/vault`. Both ends must then prove who they are. A server may have several. */
  credentials?: Credentials | readonly Credentials[] | undefined;
  /** IHMC's DTLS mode is not supported. */
  dtls?: false;
  /** Not read. It lets what `loadMocketOptions` returns be passed or spread. */
  warnings?: readonly string[];
}

export const OPTIONS: { [Key in keyof Settings]: [fallback: Settings[Key], Kind<Settings[Key]>] } =
  {
    wire: ['auto', oneOf('auto', 'sealed', 'classic')],
    mtu: [undefined, count('bytes', MIN_MTU, MAX_MTU)],
    useTwoWayHandshake: [false, flag],
    connectTimeout: [30_000, milliseconds()],
    keepAliveTimeout: [1000, milliseconds(1, 86_400_000)],
    disableKeepAlive: [false, flag],
    idleTimeout: [300_000, milliseconds()],
    maxMessageSize: [64 * MiB, count('bytes', 1, GiB)],
    maximumWindowSize: [undefined, count('bytes', MAX_MTU, GiB)],
    maxWaitingBytes: [GiB, count('bytes')],
    transmitRateLimit: [0, count('bytes a second')],
    repair: [true, flag],
    initialAssumedRTT: [0, milliseconds()],
    minimumRTO: [0, milliseconds()],
    maximumRTO: [0, milliseconds()],
    useReceiverSideBandwidthEstimation: [false, flag],
    maxConnections: [65_536, count('connections', 1, 2 ** 24)],
    backlog: [16_384, count('connections', 1, 2 ** 24)],
    maxHandshakeRate: [10_000, count('handshakes a second', 1, 1_000_000)],
    maxReassemblyMemory: [GiB, count('bytes', 1)],
    credentials: [undefined, inCode(checkCredentials)],
    targetName: [undefined, text],
    authorize: [undefined, inCode(checkFunction<Settings['authorize']>)],
    authenticationTimeout: [60_000, milliseconds(1)],
    resetSecret: [undefined, secret],
    segmentationOffload: [true, flag],
    reusePort: [false, flag],
  };

/** The others are fixed once a handshake has begun. */
const CHANGEABLE: ReadonlySet<string> = new Set<keyof Settings>([
  'connectTimeout',
  'keepAliveTimeout',
  'disableKeepAlive',
  'idleTimeout',
  'maxWaitingBytes',
  'transmitRateLimit',
  'minimumRTO',
  'maximumRTO',
]);

const FIELDS = Object.fromEntries(
  Object.entries(OPTIONS).map(([key, [fallback, kind]]) => [key, [fallback, kind.check]]),
) as Fields<Settings>;

const warnings = new Warnings();

/** Settings are never changed in place, so all of a server's connections can share its own. */
const checked = new WeakSet<MocketOptions>();

export const DEFAULT_SETTINGS: MocketOptions = checkOptions({});

export function checkOptions(options: MocketOptions): Settings {
  if (checked.has(options)) return options as Settings;
  const isKnown = (key: string): boolean => key === 'warnings' || foreignOption(key) !== undefined;
  const settings = checkTogether(
    checkFields<Settings>('options', options as Settings, FIELDS, isKnown),
  );
  for (const [key, value] of Object.entries(options)) {
    const foreign = foreignOption(key);
    if (foreign && value !== undefined) checkForeign(key, value, foreign);
  }
  checked.add(settings);
  return settings;
}

export function checkOption(key: keyof Settings, value: unknown): unknown {
  return OPTIONS[key][1].check(key, value);
}

/** Checks what no one option shows. */
export function checkTogether(settings: Settings): Settings {
  for (const key of ['targetName', 'authorize'] as const) {
    if (settings[key] !== undefined && !settings.credentials) throw needsCredentials(key);
  }
  if (settings.credentials && settings.wire === 'classic') throw notOnClassic('credentials');
  if (!hasCrossedRTOs(settings)) return settings;
  const { minimumRTO, maximumRTO } = settings;
  throw new RangeError(`minimumRTO, ${minimumRTO}, must not exceed maximumRTO, ${maximumRTO}`);
}

export function hasCrossedRTOs({ minimumRTO = 0, maximumRTO = 0 }: Partial<Settings>): boolean {
  return maximumRTO > 0 && minimumRTO > maximumRTO;
}

/** The options in which two settings differ, and which a connection cannot change. */
export function fixedDifferences(before: Settings, after: Settings): (keyof Settings)[] {
  const keys = Object.keys(OPTIONS) as (keyof Settings)[];
  return keys.filter((key) => !CHANGEABLE.has(key) && !isDeepStrictEqual(before[key], after[key]));
}

function checkForeign(
  key: string,
  value: unknown,
  { kind, ignored, refused }: ForeignOption,
): void {
  const isOn = kind?.check(key, value) ?? true;
  if (refused && isOn) throw failure('unsupported', `the option ${key} is refused: ${refused}`);
  if (ignored) {
    warnings.emit(key, `the option ${key} is ignored, because ${ignored}`, 'MOCKET_OPTION_IGNORED');
  }
}
