import {
  boolean,
  choice,
  distancesBy,
  freeText,
  list,
  number,
  peers,
  type Syntax,
  typesByPeer,
  word,
} from './syntax.js';

/** A setting's spellings, the published one first. Where a file has several, the earliest wins. */
export type Spellings = readonly [string, ...string[]];

/** A key that maps straight onto one member of `Config`. */
export interface Setting {
  /** The member, as in `context.weights.time`. */
  readonly path: string;
  readonly syntax: Syntax;
  readonly keys: Spellings;
}

export const PREFIX = 'aci.dspro.';

const DSPRO = 'aci.dspro';
const CONTEXT = `${DSPRO}.localNodeContext`;
const ALGORITHM = `${CONTEXT}.classification.algorithm`;
const RANKER = `${DSPRO}.metadataRanker`;
const CONTROLLER = `${DSPRO}.controller`;
const SCHEDULER = `${DSPRO}.scheduler`;
const SESSION = `${SCHEDULER}.preStagingSession.messages`;
const PUSH = `${DSPRO}.informationPush`;
const NATS = `${DSPRO}.adaptor.nats`;
const DISSERVICE = 'aci.disService';
const NMS = `${DISSERVICE}.networkMessageService`;

export const CREDENTIAL_FILES = ['keyFile', 'trustFile', 'keytab', 'ticketCache'] as const;
export const NATS_FILES = [
  'passwordFile',
  'tokenFile',
  'credsFile',
  'caFile',
  'certFile',
  'keyFile',
] as const;

function setting(path: string, syntax: Syntax, ...keys: Spellings): Setting {
  return { path, syntax, keys };
}

function adaptor(name: string): Setting[] {
  return [
    setting(`${name}.enabled`, boolean, `${DSPRO}.adaptor.${name}.enable`),
    setting(`${name}.port`, number, `${DSPRO}.adaptor.${name}.port`),
    setting(`${name}.peers`, peers, `${DSPRO}.adaptor.${name}.peer.addr`),
    setting(`${name}.interfaces`, list, `${DSPRO}.${name}.netIFs`),
  ];
}

/** The later names of DisService's addressing keys. */
function newer(name: string): Spellings {
  return [`nms.${name}`, `${DISSERVICE}.nms.${name}`];
}

export const SETTINGS: readonly Setting[] = [
  setting('nodeId', word, `${DSPRO}.node.id`, `${DISSERVICE}.nodeUUID`),
  setting('nodeName', freeText, `${DSPRO}.nodename`),
  setting('sessionKey', freeText, `${DSPRO}.sessionKey`, `${DISSERVICE}.sessionKey`),
  setting('instrument', boolean, `${DSPRO}.instrument`),

  setting('context.team', freeText, `${CONTEXT}.pszTeamID`, `${CONTEXT}.teamId`),
  setting('context.mission', freeText, `${CONTEXT}.pszMissionID`, `${CONTEXT}.missionId`),
  setting('context.role', freeText, `${CONTEXT}.pszRole`, `${CONTEXT}.role`),
  setting('context.nodeType', word, `${CONTEXT}.nodeType`),
  setting('context.usefulDistance', number, `${CONTEXT}.usefulDistance`),
  setting('context.usefulDistanceByType', distancesBy('type'), `${CONTEXT}.usefulDistanceByType`),
  setting(
    'context.rangesOfInfluence',
    distancesBy('symbol'),
    `${CONTROLLER}.rangeOfInfluenceByMilSTD2525SymboleCode`,
    `${CONTROLLER}.rangeOfInfluenceByMilSTD2525SymbolCode`,
    `${CONTEXT}.rangeOfInfluenceByMilSTD2525SymbolCode`,
  ),
  setting(
    'context.qualifiers',
    freeText,
    `${CONTEXT}.mathcmakingQualifiers`,
    `${CONTEXT}.matchmakingQualifiers`,
  ),
  setting('context.threshold', number, `${CONTEXT}.rankThreshold`, `${PUSH}.rankThreshold`),
  setting('context.weights.coordinate', number, `${RANKER}.coordRankWeight`),
  setting('context.weights.time', number, `${RANKER}.timeRankWeight`),
  setting('context.weights.expiration', number, `${RANKER}.expirationRankWeight`),
  setting('context.weights.importance', number, `${RANKER}.impRankWeight`),
  setting('context.weights.sourceReliability', number, `${RANKER}.srcRelRankWeight`),
  setting('context.weights.informationContent', number, `${RANKER}.infoContentRankWeight`),
  setting('context.weights.prediction', number, `${RANKER}.predRankWeight`),
  setting('context.weights.target', number, `${RANKER}.targetRankWeight`),
  setting('context.considerFutureSegments', boolean, `${RANKER}.timeRank.considerFutureSegments`),
  setting('context.strictTarget', boolean, `${RANKER}.targetStrict`),

  setting('matchmaking.enabled', boolean, `${DSPRO}.dsprorepctrl.prestaging.enabled`),
  setting('matchmaking.excludedTypes', list, `${CONTROLLER}.nonMatchingDataTypes`),
  setting(
    'matchmaking.excludedTypesByPeer',
    typesByPeer,
    `${CONTROLLER}.nonMatchingDataTypesByPeer`,
  ),
  setting(
    'matchmaking.localDataOnly',
    boolean,
    `${CONTROLLER}.limitPrestagingToLocalData`,
    `${CONTEXT}.limitPrestagingToLocalData`,
    `${PUSH}.limitPrestagingToLocalData`,
  ),
  setting('matchmaking.symbolAttribute', word, `${DSPRO}.matchmaking.rangeOfInfluence.keyProperty`),
  setting(
    'matchmaking.insignificantTrackMove',
    number,
    `${DSPRO}.novelty.tracks.insignificantDistancePerc`,
  ),

  setting('scheduler.threshold', number, `${SESSION}.threashold`, `${SESSION}.threshold`),
  setting(
    'scheduler.enforceTiming',
    boolean,
    `${SCHEDULER}.enforceTiming`,
    `${PUSH}.enforceTiming`,
  ),
  setting(
    'scheduler.replication',
    choice({ METADATA_REPLICATOR: 'metadata', DATA_REPLICATOR: 'data' }),
    `${DSPRO}.replication.manager.mode`,
  ),
  setting(
    'scheduler.queueReplacement',
    choice({ REPLACE_ALL: 'all', REPLACE_NONE: 'none', REPLACE_LOW_INDEXES: 'low' }),
    `${SCHEDULER}.queue.replacement`,
  ),
  setting('scheduler.lowTotal', number, `${SCHEDULER}.queue.replacement.rank.total`),
  setting('scheduler.lowTimeRank', number, `${SCHEDULER}.queue.replacement.rank.time`),
  setting('scheduler.timeSensitiveTypes', list, `${SCHEDULER}.timeSensitiveTypes`),

  setting(
    'learning.enabled',
    choice({ 'C4.5': true, window: true, cycle: true, NON_CLASSIFYING: false }),
    `${CONTEXT}.classifier.type`,
  ),
  setting('learning.algorithm', choice({ window: 'window', cycle: 'cycle' }), ALGORITHM),
  setting('learning.initialWindow', number, `${ALGORITHM}.win.size.init`),
  setting('learning.maxWindow', number, `${ALGORITHM}.win.size.max`),
  setting('learning.increment', number, `${ALGORITHM}.win.size.incr`),
  setting('learning.cycleErrorShare', number, `${ALGORITHM}.error.pcycle`),
  setting('learning.cycleWindowShare', number, `${ALGORITHM}.win.size.pcycle`),

  setting('contextForwarding', boolean, `${DSPRO}.dsprorepctrl.contextForwarding.enabled`),
  setting('topologyExchange', boolean, `${DSPRO}.topologyExchange.enable`),
  ...adaptor('mockets'),
  setting('mockets.configFile', freeText, `${DSPRO}.mockets.conf`),
  ...adaptor('tcp'),
  setting('disservice.enabled', boolean, `${DSPRO}.adaptor.disservice.enable`),
  setting(
    'disservice.mode',
    choice({ 0: 'broadcast', 1: 'multicast' }),
    ...newer('transmission.mode'),
  ),
  setting('disservice.port', number, `${NMS}.port`, ...newer('port')),
  setting('disservice.multicastAddress', word, `${NMS}.mcastAddr`),
  setting('disservice.broadcastAddress', word, `${NMS}.bcastAddr`),
  setting('disservice.ttl', number, `${NMS}.mcastTTL`, ...newer('transmission.ttl')),
  setting('disservice.interfaces', list, `${DISSERVICE}.netIFs`),
  setting('disservice.bandwidth', number, `${DISSERVICE}.nodeConfiguration.bandwidth`),
  setting('disservice.keepAliveInterval', number, `${DISSERVICE}.worldstate.keepAlive.interval`),
  setting('disservice.deadPeerInterval', number, `${DISSERVICE}.worldstate.deadPeer.interval`),
  setting('disservice.requestInterval', number, `${DISSERVICE}.reassembler.request.time`),
  setting('disservice.cacheBytes', number, `${DISSERVICE}.cache.maxBytes`),
  setting('nats.enabled', boolean, `${NATS}.enable`),
  setting('nats.servers', list, `${NATS}.servers`),
  setting('nats.user', freeText, `${NATS}.user`),
  ...NATS_FILES.map((name) => setting(`nats.${name}`, freeText, `${NATS}.${name}`)),
  setting('nats.maxAge', number, `${NATS}.maxAge`),
  setting('nats.replicas', number, `${NATS}.replicas`),
  setting('credentials.mechanism', word, `${DSPRO}.credentials.mechanism`),
  setting('credentials.allow', list, `${DSPRO}.credentials.allow`),
  ...CREDENTIAL_FILES.map((name) =>
    setting(`credentials.${name}`, freeText, `${DSPRO}.credentials.${name}`),
  ),
  setting(
    'storage.persistent',
    choice({ 0: false, 1: true, 2: false }),
    'dspro.persistence.mode',
    `${DISSERVICE}.storageMode`,
  ),
  setting('storage.file', freeText, 'dspro.persistence.filename', `${DISSERVICE}.storageFile`),
  setting('storage.maxBytes', number, `${DSPRO}.storage.maxBytes`),
];

/** Keys whose values lead somewhere else: to a file, the machine's name, or one of two members. */
export const INDIRECT_KEYS = {
  automaticId: [`${DSPRO}.node.id.auto`, `${DISSERVICE}.nodeUUID.auto.mode`],
  policies: [`${CONTEXT}.policies`, `${DSPRO}.nodeContext.policies`],
  outgoingAddress: newer('transmission.outgoingAddr'),
  extraAttributes: [`${DSPRO}.metadata.extraAttributes`],
  extraValues: [`${DSPRO}.metadata.extraValues`],
} as const satisfies Record<string, Spellings>;

const NO_SUCH_SETTING = 'this DisService has no such setting';
const OWN_REPAIR = 'repair backs off and suppresses duplicates by itself';

/** Switches for what is not supported. Off is what they get anyway, so only on is worth a word. */
export const UNSUPPORTED_SWITCHES: Readonly<Record<string, string>> = {
  [`${DSPRO}.adaptor.udp.enable`]: 'there is no UDP adaptor; use the Mockets adaptor',
  'aci.dspro2.topology.static': 'the topology is always discovered',
};

const NO_LIMIT = "the link's back-pressure paces the queue";

/** Keys that IHMC's DSPro knows and that do nothing here. Each also covers the keys below it. */
export const WITHOUT_EFFECT: Readonly<Record<string, string>> = {
  [DISSERVICE]: NO_SUCH_SETTING,
  nms: NO_SUCH_SETTING,
  [`${DISSERVICE}.reassembler`]: OWN_REPAIR,
  [`${DISSERVICE}.fragReqReply`]: OWN_REPAIR,
  [`${DISSERVICE}.transmission.ignoreReqTime`]: OWN_REPAIR,
  [`${DISSERVICE}.forwarding`]: 'DisService forwards nothing; DSPro relays what it ranks',
  [`${DISSERVICE}.replication`]: 'a new neighbour asks for what it wants',
  [`${DISSERVICE}.propagation.targetFiltering`]: 'all that is overheard is cached',
  [`${DISSERVICE}.proxy`]: 'there is no proxy server',
  'proxy.server': 'there is no proxy server',
  'util.logger': "IHMC's logger is not used",
  'aci.dspro2.topology': 'the topology is always discovered',
  'dspro.persistence.autocommit': 'every write is committed',
  [`${DSPRO}.adaptor.udp`]: 'there is no UDP adaptor',
  [`${DSPRO}.mockets.encryption`]: 'DTLS is not supported; use aci.dspro.credentials',
  [`${DSPRO}.informationPull`]: 'requests are never ranked',
  [`${DSPRO}.novelty.logstat`]: 'only tracks are judged for novelty',
  [`${DSPRO}.ctrlMsgs.notify`]: 'there is no listener for control messages',
  [`${DSPRO}.stats`]: 'no statistics file is written',
  [`${SESSION}.queue.outgoing.threashold`]: NO_LIMIT,
  [`${SESSION}.queue.outgoing.threshold`]: NO_LIMIT,
  [`${SCHEDULER}.thread.run`]: 'the scheduler needs no thread',
  [`${SCHEDULER}.sortBySize`]: 'messages are ordered by rank alone',
  [`${SCHEDULER}.metadata.mutator`]: 'acknowledgements take the place of the prevMsg chain',
};
