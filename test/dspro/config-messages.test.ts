import { ConfigError, parseConfig } from 'mockets/dspro';
import { expect, test } from 'vitest';
import { configOf, POLICY_XML } from './fixtures.js';

test.each([
  ['localNodeContext.usefulDistance=5km', 'a distance in metres, 0 or more'],
  ['localNodeContext.rankThreshold=11', 'a number from 0 to 10'],
  ['metadataRanker.impRankWeight=1,5', 'a number from 0 to 1000000. Use a point for decimals'],
  ['metadataRanker.targetStrict=ture', 'true or false'],
  ['adaptor.disservice.enable=maybe', 'true or false'],
  ['adaptor.mockets.port=66.5', 'a whole number from 0 to 65535'],
  ['adaptor.mockets.peer.addr=10.0.0.256', 'host names or IP addresses'],
  ['adaptor.mockets.peer.addr=hq:0', 'a whole number from 1 to 65535'],
  ['mockets.netIFs=eth0', 'IP addresses'],
  ['node.id=a:b', 'an id of 1 to 255 characters that has no ":"'],
  ['localNodeContext.usefulDistanceByType=a/b.c,far', 'a distance in metres'],
  ['localNodeContext.classifier.type=forest', 'one of C4.5, window, cycle, NON_CLASSIFYING'],
  [
    'localNodeContext.classification.algorithm.win.size.init=58',
    'a maximum window (60) of at least',
  ],
  [
    'localNodeContext.matchmakingQualifiers=importnce > 2',
    'a declared attribute in place of "importnce" (did you mean importance?)',
  ],
])('%s names the file, line, key and what is allowed', (line, allowed) => {
  const [key, value] = line.split('=');
  expect(() => configOf('nodename=x', line)).toThrow(
    `n.properties:2: aci.dspro.${key}: "${value}" is not allowed; expected ${allowed}`,
  );
});

test('one error lists every fault, in the order of the lines', () => {
  const read = () => configOf('adaptor.tcp.port=x', 'no equals sign', 'instrument=x');
  expect(read).toThrow(ConfigError);
  expect(read).toThrow(/:1: .*\n.*:2: expected key=value.*\n.*:3: /);
});

test('XML in place of properties is called what it is', () => {
  expect(() => parseConfig(POLICY_XML, { file: 'p.xml' })).toThrow('p.xml: is XML');
});

test.each([
  [
    'localNodeContext.usefullDistance=5',
    'unknown key; did you mean aci.dspro.localNodeContext.usefulDistance?',
  ],
  ['usefulDistance=5', 'unknown key; did you mean aci.dspro.localNodeContext.usefulDistance?'],
  [
    'nodePath.waypoint.7.lattitude=5',
    'unknown key; did you mean aci.dspro.nodePath.waypoint.7.latitude?',
  ],
  ['colour=red', 'unknown key'],
  ['localNodeContext.pszRole="medic"', 'the quotes are part of the value'],
  ['informationPull.rankThreshold=3', 'has no effect: requests are never ranked'],
  ['adaptor.udp.enable=true', 'has no effect: there is no UDP adaptor; use the Mockets adaptor'],
  [
    'scheduler.metadata.mutator.prevMsg=SESSIONLESS',
    'has no effect: acknowledgements take the place of the prevMsg chain',
  ],
  ['adaptor.tcp.port=80', 'has no effect: the tcp adaptor is off'],
  ['adaptor.mockets.enable=false', 'no adaptor is on, so no peer is reached'],
  [
    'controller.nonMatchingDataTypesByPeer=a/b,bravo',
    'a pair looks reversed: the node comes first, then the MIME type',
  ],
])('%s warns', (line, warning) => {
  const key = line.split('=')[0];
  expect(configOf(line).warnings).toEqual([`n.properties:1: aci.dspro.${key}: ${warning}`]);
});

test('a value that loses to another line says so', () => {
  const config = configOf(
    'localNodeContext.pszRole=a',
    'localNodeContext.pszRole=b',
    'localNodeContext.role=c',
  );
  expect(config.context.role).toBe('b');
  expect(config.warnings).toEqual([
    expect.stringMatching(/:1: .*ignored, because line 2 sets it again/),
    expect.stringMatching(/:3: .*ignored, because .*pszRole on line 2 sets it too/),
  ]);
});
