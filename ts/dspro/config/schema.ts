import { isIP, isIPv4 } from 'node:net';
import * as z from 'zod';
import { identityShape, pathShape, preferencesShape } from '../context/schema.js';
import { ATTRIBUTE_TYPES, type Attributes } from '../metadata.js';
import { parseQualifiers, QualifierError } from '../qualifiers.js';
import {
  flag,
  fraction,
  integerFrom,
  listOf,
  nodeId,
  numberFrom,
  objectOf,
  oneOf,
  rankValue,
  tableOf,
  text,
  validate,
} from '../validate.js';
import type { Config, ConfigInput, LearningConfig } from './types.js';

export const DEFAULT_STORAGE_FILE = 'db.sqlite';

const address = z.string('an IP address').refine((value) => isIP(value) > 0, 'IP addresses');

export const hostSchema = z
  .string('a host')
  .refine(
    (value) => isIP(value) > 0 || (/^[\w.-]+$/.test(value) && /[a-z]/i.test(value)),
    'host names or IP addresses, each with an optional :port',
  );

const adaptorShape = (defaultPort: number) => ({
  port: integerFrom(0, 65_535).default(defaultPort),
  interfaces: listOf(address).default([]),
  peers: listOf(
    objectOf({
      host: hostSchema,
      port: integerFrom(1, 65_535).optional(),
      targetName: text.optional(),
    }),
  ).default([]),
});

const ipv4 = z.string('an IPv4 address').refine(isIPv4, 'an IPv4 address');
const interval = integerFrom(10, 3_600_000);

const disservice = objectOf({
  enabled: flag.default(false),
  mode: oneOf('multicast', 'broadcast').default('multicast'),
  port: integerFrom(1, 65_535).default(6666),
  multicastAddress: ipv4
    .regex(/^2(2[4-9]|3\d)\./, 'an address from 224.0.0.0 to 239.255.255.255')
    .default('239.0.0.239'),
  broadcastAddress: ipv4.default('255.255.255.255'),
  ttl: integerFrom(0, 255).default(32),
  interfaces: listOf(ipv4).default([]),
  bandwidth: integerFrom(1, 1_000_000).default(1024),
  keepAliveInterval: interval.default(2000),
  deadPeerInterval: interval.default(30_000),
  requestInterval: interval.default(5000),
  cacheBytes: integerFrom(2 ** 26, Number.MAX_SAFE_INTEGER).default(2 ** 28),
});

const natsServer = z
  .string('URLs such as nats://host:4222 or tls://host:4222, without a user or password')
  .regex(/^((nats|tls):\/\/)?([\w.-]+|\[[\da-fA-F:.]+\])(:\d+)?$/)
  .refine((server) => URL.canParse(`nats://${server.replace(/^\w+:\/\//, '')}`), 'a valid address');

const nats = objectOf({
  enabled: flag.default(false),
  servers: listOf(natsServer).min(1, 'at least one server').default(['nats://127.0.0.1:4222']),
  user: text.optional(),
  passwordFile: text.optional(),
  tokenFile: text.optional(),
  credsFile: text.optional(),
  caFile: text.optional(),
  certFile: text.optional(),
  keyFile: text.optional(),
  maxAge: integerFrom(120_000, 2 ** 40).default(7 * 24 * 3_600_000),
  replicas: integerFrom(1, 5).default(1),
});

const windowSize = integerFrom(1, 1_000_000);

/** IHMC's files say 0 for "the default". */
const share = (byDefault: number) =>
  fraction.default(byDefault).transform((value) => value || byDefault);

const sections = objectOf({
  nodeId: nodeId.optional(),
  nodeName: text.optional(),
  sessionKey: z.string('text of 1 to 255 characters').min(1).max(255).optional(),
  instrument: flag.default(true),
  context: objectOf({
    ...identityShape,
    ...preferencesShape,
    qualifiers: z.string('text').optional(),
  }).prefault({}),
  route: objectOf({
    ...pathShape,
    current: flag.default(false),
    startAtFirstWaypoint: flag.default(false),
  }).optional(),
  matchmaking: objectOf({
    enabled: flag.default(true),
    excludedTypes: listOf(text).default([]),
    excludedTypesByPeer: listOf(objectOf({ peer: text, type: text })).default([]),
    localDataOnly: flag.default(false),
    symbolAttribute: text.default('description'),
    insignificantTrackMove: fraction.default(0.1),
  }).prefault({}),
  scheduler: objectOf({
    threshold: rankValue.optional(),
    enforceTiming: flag.default(true),
    replication: oneOf('metadata', 'data').default('metadata'),
    queueReplacement: oneOf('all', 'none', 'low').default('all'),
    lowTotal: numberFrom(-1, 10).default(-1),
    lowTimeRank: numberFrom(-1, 10).default(-1),
    timeSensitiveTypes: listOf(text).default([]),
  }).prefault({}),
  learning: objectOf({
    enabled: flag.default(true),
    algorithm: oneOf('window', 'cycle').default('window'),
    initialWindow: windowSize.default(30),
    maxWindow: windowSize.default(60),
    increment: windowSize.default(5),
    cycleErrorShare: share(0.2),
    cycleWindowShare: share(1),
  }).prefault({}),
  metadata: objectOf({
    attributes: tableOf(oneOf(...ATTRIBUTE_TYPES)).default({}),
    values: tableOf(listOf(text)).default({}),
  }).prefault({}),
  contextForwarding: flag.default(true),
  topologyExchange: flag.default(false),
  mockets: objectOf({
    enabled: flag.optional(),
    ...adaptorShape(6688),
    configFile: text.optional(),
  }).prefault({}),
  tcp: objectOf({ enabled: flag.default(false), ...adaptorShape(8888) }).prefault({}),
  disservice: disservice.prefault({}),
  nats: nats.prefault({}),
  credentials: objectOf({
    mechanism: oneOf('psk', 'ed25519', 'kerberos').optional(),
    keyFile: text.optional(),
    trustFile: text.optional(),
    keytab: text.optional(),
    ticketCache: text.optional(),
    allow: listOf(nodeId).default([]),
  }).prefault({}),
  storage: objectOf({
    persistent: flag.default(false),
    file: text.default(DEFAULT_STORAGE_FILE),
    maxBytes: integerFrom(1024, Number.MAX_SAFE_INTEGER).default(2 ** 30),
  }).prefault({}),
  warnings: z.array(z.string('text'), 'a list of text').default([]),
});

export const configSchema: z.ZodType<Config> = sections.transform((config, check) => {
  const { context, metadata, learning, mockets, tcp, disservice } = config;
  const expect = (path: string[], input: unknown, message: string | undefined): void => {
    if (message !== undefined) check.issues.push({ code: 'custom', path, input, message });
  };
  const { qualifiers = '' } = context;
  expect(['context', 'qualifiers'], qualifiers, qualifierFault(qualifiers, metadata.attributes));
  expect(['learning'], learning, windowFault(learning));
  const { keepAliveInterval, deadPeerInterval } = disservice;
  if (deadPeerInterval < 2 * keepAliveInterval) {
    const least = `a dead-peer interval of at least twice the keep-alive's (${keepAliveInterval})`;
    expect(['disservice', 'deadPeerInterval'], deadPeerInterval, least);
  }
  const enabled = mockets.enabled ?? !(tcp.enabled || disservice.enabled);
  return { ...config, mockets: { ...mockets, enabled } };
});

function qualifierFault(qualifiers: string, attributes: Attributes): string | undefined {
  try {
    parseQualifiers(qualifiers, attributes);
    return undefined;
  } catch (error) {
    if (error instanceof QualifierError) return error.expected;
    throw error;
  }
}

function windowFault({ initialWindow, increment, maxWindow }: LearningConfig): string | undefined {
  if (initialWindow + increment <= maxWindow) return undefined;
  return (
    `a maximum window (${maxWindow}) of at least the initial window (${initialWindow}) ` +
    `plus the increment (${increment})`
  );
}

const defined = new WeakSet<ConfigInput>();

/** Validates settings written in code and fills in the defaults. Its own results pass for free. */
export function defineConfig(input: ConfigInput = {}): Config {
  if (defined.has(input)) return input as Config;
  const config = validate(configSchema, input, 'config');
  defined.add(config);
  return config;
}
