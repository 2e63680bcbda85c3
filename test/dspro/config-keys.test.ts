import { hostname } from 'node:os';
import { defineConfig, parseConfig } from 'mockets/dspro';
import { describe, expect, test } from 'vitest';
import { utf16le } from '../config/files.js';
import { configOf, properties } from './fixtures.js';

const ALGORITHM = 'localNodeContext.classification.algorithm';

test('every published key reaches its setting, without a warning', () => {
  const config = configOf(
    'nodename=Squad #2',
    'node.id=alpha',
    'sessionKey=drill',
    'instrument=no',
    'localNodeContext.pszTeamID=Red team',
    'localNodeContext.pszMissionID=Relief',
    'localNodeContext.pszRole=Medic',
    'localNodeContext.usefulDistance=500.5',
    'localNodeContext.usefulDistanceByType=image/jpeg,50000;text/plain,10',
    'localNodeContext.mathcmakingQualifiers=importance > 2',
    'localNodeContext.classifier.type=cycle',
    `${ALGORITHM}=cycle`,
    `${ALGORITHM}.win.size.init=10`,
    `${ALGORITHM}.win.size.max=99`,
    `${ALGORITHM}.win.size.incr=3`,
    `${ALGORITHM}.error.pcycle=0.4`,
    `${ALGORITHM}.win.size.pcycle=0.7`,
    'adaptor.disservice.enable=false',
    'adaptor.mockets.enable=true',
    'mockets.netIFs=10.0.0.1;10.0.1.1',
    'adaptor.mockets.port=7000',
    'adaptor.mockets.peer.addr=10.0.0.2,10.0.0.3',
    'adaptor.tcp.enable=on',
    'tcp.netIFs=10.0.2.1',
    'adaptor.tcp.peer.addr=10.0.2.2',
    'dsprorepctrl.contextForwarding.enabled=false',
    'dsprorepctrl.prestaging.enabled=0',
    'topologyExchange.enable=1',
    ...['coord', 'time', 'expiration', 'imp', 'srcRel', 'infoContent', 'pred', 'target'].map(
      (name, i) => `metadataRanker.${name}RankWeight=${i + 2}`,
    ),
    'metadataRanker.timeRank.considerFutureSegments=false',
    'metadataRanker.targetStrict=true',
    'controller.nonMatchingDataTypes=video/mp4,audio/ogg',
    'controller.nonMatchingDataTypesByPeer=bravo,image/png;c*,text/html',
    'controller.limitPrestagingToLocalData=true',
    'controller.rangeOfInfluenceByMilSTD2525SymboleCode=SH*,900;UAV,200',
    'scheduler.enforceTiming=false',
    'scheduler.preStagingSession.messages.threashold=7.5',
  );
  expect(config).toEqual(
    defineConfig({
      nodeName: 'Squad #2',
      nodeId: 'alpha',
      sessionKey: 'drill',
      instrument: false,
      context: {
        team: 'Red team',
        mission: 'Relief',
        role: 'Medic',
        usefulDistance: 500.5,
        usefulDistanceByType: { 'image/jpeg': 50_000, 'text/plain': 10 },
        qualifiers: 'importance > 2',
        weights: {
          coordinate: 2,
          time: 3,
          expiration: 4,
          importance: 5,
          sourceReliability: 6,
          informationContent: 7,
          prediction: 8,
          target: 9,
        },
        considerFutureSegments: false,
        strictTarget: true,
        rangesOfInfluence: { 'SH*': 900, UAV: 200 },
      },
      learning: {
        algorithm: 'cycle',
        initialWindow: 10,
        maxWindow: 99,
        increment: 3,
        cycleErrorShare: 0.4,
        cycleWindowShare: 0.7,
      },
      mockets: {
        enabled: true,
        port: 7000,
        interfaces: ['10.0.0.1', '10.0.1.1'],
        peers: [{ host: '10.0.0.2' }, { host: '10.0.0.3' }],
      },
      tcp: { enabled: true, interfaces: ['10.0.2.1'], peers: [{ host: '10.0.2.2' }] },
      contextForwarding: false,
      topologyExchange: true,
      matchmaking: {
        enabled: false,
        excludedTypes: ['video/mp4', 'audio/ogg'],
        excludedTypesByPeer: [
          { peer: 'bravo', type: 'image/png' },
          { peer: 'c*', type: 'text/html' },
        ],
        localDataOnly: true,
      },
      scheduler: { enforceTiming: false, threshold: 7.5 },
    }),
  );
});

const RANGES = 'rangeOfInfluenceByMilSTD2525';
const LOCAL = 'limitPrestagingToLocalData';

test.each([
  ['localNodeContext.pszTeamID', 'localNodeContext.teamId', 'red'],
  ['localNodeContext.pszMissionID', 'localNodeContext.missionId', 'relief'],
  ['localNodeContext.pszRole', 'LOCALNODECONTEXT.ROLE', 'medic'],
  ['localNodeContext.mathcmakingQualifiers', 'localNodeContext.matchmakingQualifiers', 'usage = 1'],
  [`controller.${RANGES}SymboleCode`, `controller.${RANGES}SymbolCode`, 'S*,5'],
  [`controller.${RANGES}SymboleCode`, `localNodeContext.${RANGES}SymbolCode`, 'S*,5'],
  [`controller.${LOCAL}`, `localNodeContext.${LOCAL}`, 'true'],
  [`controller.${LOCAL}`, `informationPush.${LOCAL}`, 'true'],
  ['localNodeContext.rankThreshold', 'informationPush.rankThreshold', '3'],
  ['scheduler.enforceTiming', 'informationPush.enforceTiming', 'false'],
  [
    'scheduler.preStagingSession.messages.threashold',
    'scheduler.preStagingSession.messages.threshold',
    '3',
  ],
])('%s may be spelt %s', (published, other, value) => {
  expect(configOf(`${other}=${value}`)).toEqual(configOf(`${published}=${value}`));
  expect(configOf(`${other}=${value}`)).not.toEqual(configOf());
});

test('an empty value is unset', () => {
  const keys = ['localNodeContext.usefulDistance=', 'metadataRanker.coordRankWeight= # later'];
  expect(configOf(...keys, 'nodePath.waypoint.0.type=', 'stats.file=')).toEqual(defineConfig());
  const config = configOf('localNodeContext.rankThreshold=', 'informationPush.rankThreshold=2');
  expect(config.context.threshold).toBe(2);
});

test('a file saved on Windows reads as a clean one', () => {
  const clean = properties('localNodeContext.pszRole=Médecin', 'localNodeContext.usefulDistance=5');
  const saved = `\ufeff\r\n  # notes\r\n${clean.replaceAll('=', ' = ').replaceAll('\n', ' # why\r\n\t')}`;
  expect(parseConfig(utf16le(saved.trimEnd()))).toEqual(parseConfig(clean));
});

describe('lists', () => {
  const distances = (list) => configOf(`localNodeContext.usefulDistanceByType=${list}`);

  test.each(['a/b,1;c/d,2', 'a/b , 1 ; c/d,2;', 'a/b,1,c/d,2', 'a/b;1,c/d;2'])('%s', (list) => {
    expect(distances(list).context.usefulDistanceByType).toEqual({ 'a/b': 1, 'c/d': 2 });
  });

  test.each(['a/b,1;c/d', 'a/b,1,5;c/d,2,5'])('%s is not made of pairs', (list) => {
    expect(() => distances(list)).toThrow('expected pairs, as in type,metres;type,metres');
  });

  test('a MIME parameter does not split its type', () => {
    const config = configOf('controller.nonMatchingDataTypes=a/b;charset=utf-8;c/d');
    expect(config.matchmaking.excludedTypes).toEqual(['a/b;charset=utf-8', 'c/d']);
  });

  test('a peer may have a port', () => {
    expect(configOf('adaptor.mockets.peer.addr=hq:70;::1, [::1]:71').mockets.peers).toEqual([
      { host: 'hq', port: 70 },
      { host: '::1' },
      { host: '::1', port: 71 },
    ]);
  });
});

test.each([
  ['C4.5', { enabled: true, algorithm: 'window' }],
  ['Cycle', { enabled: true, algorithm: 'cycle' }],
  ['NON_CLASSIFYING', { enabled: false }],
])('classifier type %s', (type, learning) => {
  expect(configOf(`localNodeContext.classifier.type=${type}`).learning).toMatchObject(learning);
});

test('a cycle share of 0 is its default', () => {
  const { learning } = configOf(`${ALGORITHM}.error.pcycle=0`, `${ALGORITHM}.win.size.pcycle=0.0`);
  expect(learning).toMatchObject({ cycleErrorShare: 0.2, cycleWindowShare: 1 });
});

test("the id is the node's own, then DisService's, then the host's name if asked", () => {
  const auto = properties('node.id.auto=hostname');
  const uuid = `aci.disService.nodeUUID=uuid\n${auto}`;
  expect(parseConfig(uuid + properties('node.id=own')).nodeId).toBe('own');
  expect(parseConfig(uuid).nodeId).toBe('uuid');
  expect(parseConfig(auto).nodeId).toBe(hostname());
  expect(parseConfig('').nodeId).toBeUndefined();
});

test('Mockets is on unless another adaptor is', () => {
  expect(configOf().mockets.enabled).toBe(true);
  expect(configOf('adaptor.tcp.enable=true').mockets.enabled).toBe(false);
});

describe('settings written in code', () => {
  test('are frozen copies, and may be spread into new ones', () => {
    const input = { context: { weights: { time: 3 } } };
    const config = defineConfig(input);
    input.context.weights.time = 4;
    expect(Object.isFrozen(config.context.weights)).toBe(true);
    expect(defineConfig({ ...config, nodeId: 'b' }).context.weights).toMatchObject({
      time: 3,
      target: 1,
    });
  });

  test.each([
    [{ context: { threshold: 11 } }, RangeError, 'config.context.threshold: 11 is not allowed'],
    [{ instrument: 'yes' }, TypeError, "config.instrument: 'yes' is not allowed"],
    [{ context: { teem: 'red' } }, TypeError, "config.context: unknown member 'teem'"],
    [{ learning: { maxWindow: 31 } }, RangeError, 'a maximum window (31) of at least'],
    [null, TypeError, 'config: null is not allowed'],
  ])('%j is refused', (input, type, message) => {
    expect(() => defineConfig(input)).toThrow(type);
    expect(() => defineConfig(input)).toThrow(message);
  });
});
