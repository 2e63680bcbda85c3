import type { Identity, Path, Preferences } from '../context/types.js';
import type { Attributes } from '../metadata.js';
import type { AttributeValues } from '../xml/metadata.js';

/** A node's settings, complete, validated and frozen. */
export interface Config {
  /** May not hold `:`. */
  readonly nodeId?: string;
  /** For display. */
  readonly nodeName?: string;
  /** Only nodes with the same key talk to each other. It is a label, not a secret. */
  readonly sessionKey?: string;
  /** Keep a matchmaking log. */
  readonly instrument: boolean;
  /** What this node tells others, so that they can rank for it. */
  readonly context: ContextConfig;
  /** A path to register at the start. */
  readonly route?: Route;
  /** How this node ranks for others. */
  readonly matchmaking: MatchmakingConfig;
  readonly scheduler: SchedulerConfig;
  readonly learning: LearningConfig;
  readonly metadata: MetadataConfig;
  /** Pass other nodes' contexts on, so that distant nodes can rank for each other. */
  readonly contextForwarding: boolean;
  /** Tell neighbours about this node's links. */
  readonly topologyExchange: boolean;
  /** On by default unless TCP or DisService is on. */
  readonly mockets: MocketsConfig;
  readonly tcp: AdaptorConfig;
  readonly disservice: DisServiceConfig;
  readonly nats: NatsConfig;
  /** They protect every adaptor but NATS. */
  readonly credentials: CredentialsConfig;
  readonly storage: StorageConfig;
  /** What a file said that was ignored, and why. */
  readonly warnings: readonly string[];
}

export interface ContextConfig extends Identity, Preferences {
  /** Conditions on what the node is sent, as in `importance > 2 & dataFormat ~ image/%`. */
  readonly qualifiers?: string;
}

export interface Route extends Path {
  /** Follow it from the start. */
  readonly current?: boolean;
  /** If it is current, take its first waypoint as the node's position. */
  readonly startAtFirstWaypoint?: boolean;
}

export interface MatchmakingConfig {
  /** If false the node sends only what it is asked for. */
  readonly enabled: boolean;
  /** MIME types that match nobody. */
  readonly excludedTypes: readonly string[];
  /** MIME types that do not match certain peers. `peer` may start or end with `*`. */
  readonly excludedTypesByPeer: readonly { readonly peer: string; readonly type: string }[];
  /** Match only what this node published. */
  readonly localDataOnly: boolean;
  /** The attribute that holds a message's symbol; `Node_Type` stands in where it is absent. */
  readonly symbolAttribute: string;
  /** A track that moved less than this share of its distance from a peer is not news. */
  readonly insignificantTrackMove: number;
}

export interface SchedulerConfig {
  /** The least total that this node sends, from 0 to 10. Where sender and peer both set one, the greater holds. */
  readonly threshold?: number;
  /** Send by time rank first, rather than by total first. */
  readonly enforceTiming: boolean;
  /** Whether a match sends the metadata alone, or the data too. */
  readonly replication: 'metadata' | 'data';
  /** What a peer's new context drops from its queue: all, none, or what ranks low. */
  readonly queueReplacement: 'all' | 'none' | 'low';
  /** With `'low'`, a total under this is low. */
  readonly lowTotal: number;
  /** With `'low'`, a time rank under this is low. */
  readonly lowTimeRank: number;
  /** Without effect: no version older than one already sent is sent, of any type. */
  readonly timeSensitiveTypes: readonly string[];
}

export interface LearningConfig {
  /** Learning also needs a prediction weight above 0. */
  readonly enabled: boolean;
  /** Learn from all the examples kept, or from those that Quinlan's windowing picks. */
  readonly algorithm: 'window' | 'cycle';
  /** The first tree is built from this many examples. */
  readonly initialWindow: number;
  /** At most this many examples are kept. */
  readonly maxWindow: number;
  /** The tree is rebuilt after this many new examples. */
  readonly increment: number;
  /** `cycle`: sets how many misclassified examples join in each round, as a share of `increment`. */
  readonly cycleErrorShare: number;
  /** `cycle`: the size of the first subset, as a share of the examples kept. */
  readonly cycleWindowShare: number;
}

export interface MetadataConfig {
  /** Attributes beyond the standard ones, for searches, qualifiers and learning. */
  readonly attributes: Attributes;
  /** The attributes to learn from, with the values that each may take. */
  readonly values: AttributeValues;
}

export interface AdaptorConfig {
  readonly enabled: boolean;
  /** Where to listen, and where to dial a peer that names no port. */
  readonly port: number;
  /** The local addresses to listen on; all of them if empty. */
  readonly interfaces: readonly string[];
  readonly peers: readonly PeerAddress[];
}

export interface PeerAddress {
  readonly host: string;
  readonly port?: number;
  /** The name that its credentials must prove. Kerberos needs one. */
  readonly targetName?: string;
}

/** Files for `loadCredentials` of `mockets/vault`. With none, the node has no credentials. */
export interface CredentialsConfig {
  readonly mechanism?: 'psk' | 'ed25519' | 'kerberos';
  readonly keyFile?: string;
  readonly trustFile?: string;
  readonly keytab?: string;
  readonly ticketCache?: string;
  /** If there are any, only neighbours that prove one of these names are let in. */
  readonly allow: readonly string[];
}

export interface MocketsConfig extends AdaptorConfig {
  /** The path of a `mockets.conf`. */
  readonly configFile?: string;
}

/** Times are milliseconds. */
export interface DisServiceConfig {
  readonly enabled: boolean;
  readonly mode: 'multicast' | 'broadcast';
  readonly port: number;
  readonly multicastAddress: string;
  readonly broadcastAddress: string;
  /** For multicast. */
  readonly ttl: number;
  /** The local IPv4 addresses to use; if empty, one of each interface but loopback. */
  readonly interfaces: readonly string[];
  /** The most that this node sends, in kbit/s. */
  readonly bandwidth: number;
  readonly keepAliveInterval: number;
  /** A neighbour that is silent, or a message that nobody offers, is given up after this long. */
  readonly deadPeerInterval: number;
  /** The longest pause between requests for one message. */
  readonly requestInterval: number;
  readonly cacheBytes: number;
}

/** Secrets are named by their files, so that a configuration can be shown. */
export interface NatsConfig {
  readonly enabled: boolean;
  /** Servers of one cluster, as `nats://host:port` or `tls://host:port`. */
  readonly servers: readonly string[];
  readonly user?: string;
  readonly passwordFile?: string;
  readonly tokenFile?: string;
  /** A user's JWT and seed, as `nsc` writes them. */
  readonly credsFile?: string;
  /** For TLS, in PEM. */
  readonly caFile?: string;
  readonly certFile?: string;
  readonly keyFile?: string;
  /** For the stream, if this hub makes it: milliseconds that a record is kept, and its copies. */
  readonly maxAge: number;
  readonly replicas: number;
}

export interface StorageConfig {
  /** Keep messages in `file` rather than in memory. */
  readonly persistent: boolean;
  readonly file: string;
  /** Beyond this many bytes, the least valuable messages are evicted. */
  readonly maxBytes: number;
}

type Section<T> = T extends readonly unknown[] | string | number | boolean | undefined
  ? T
  : Partial<T>;

/** Settings as written in code: whatever is left out takes its default. A `Config` is one too. */
export type ConfigInput = {
  readonly [Name in Exclude<keyof Config, 'context' | 'route'>]?: Section<Config[Name]>;
} & {
  readonly context?: Partial<Omit<ContextConfig, 'weights'>> & {
    readonly weights?: Partial<ContextConfig['weights']>;
  };
  readonly route?: Route;
};
