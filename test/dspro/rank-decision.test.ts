import { explain, NodeContext, parsePolicy, rank } from 'mockets/dspro';
import { describe, expect, test } from 'vitest';
import { EQUATOR, north, POLICY_XML, peerOn } from './fixtures.js';

const NOW = 1_900_000_000_000;
const NEAR = north(250, 0.05);
const FAR = north(5000, 0.05);

const partialOf = (metadata, context = {}) =>
  rank(metadata, peerOn(EQUATOR, context), { now: NOW }).partial;

test('the total is the weighted average of the known ranks and the policies', () => {
  const peer = peerOn(EQUATOR, { weights: { coordinate: 3, sourceReliability: 0 } });
  peer.addPolicy(parsePolicy(POLICY_XML));
  const message = { ...NEAR, importance: 2, sourceReliability: 1, Hazard: 'flood' };
  expect(rank(message, peer)).toEqual({
    outcome: 'average',
    matched: true,
    reason: 'reaches-threshold',
    filtered: false,
    total: expect.closeTo((3 * 7 + 10 + 4 + 2.5 * 9) / 7.5, 6),
    timeRank: 10,
    threshold: 6,
    partial: {
      coordinate: expect.closeTo(7, 6),
      time: 10,
      expiration: null,
      importance: 4,
      sourceReliability: null,
      informationContent: null,
      prediction: null,
      target: null,
    },
    policies: [9],
    novelty: null,
  });
});

test('an unknown location counts as 0', () => {
  expect(rank({ importance: 4 }, peerOn(EQUATOR))).toMatchObject({ total: 4, timeRank: 5 });
});

test.each([
  ['expiration', { sourceTimestamp: NOW - 250, expirationTime: 1000 }, 7.5],
  ['expiration', { sourceTimestamp: `${NOW - 2000}`, expirationTime: '1000' }, 0],
  ['expiration', { sourceTimestamp: NOW + 1, expirationTime: 1000 }, null],
  ['expiration', { sourceTimestamp: 0, expirationTime: 1000 }, null],
  ['expiration', { sourceTimestamp: NOW, expirationTime: 1 }, null],
  ['importance', { IMPORTANCE: ' 1.5 ' }, 3],
  ['importance', { Importance: 1, importance: 2 }, 4],
  ['importance', { importance: 99 }, null],
  ['importance', { importance: '' }, null],
  ['sourceReliability', { sourceReliability: 0, informationContent: 9 }, 0],
  ['sourceReliability', { Source_Reliability: 3 }, null],
  ['informationContent', { sourceReliability: 2, informationContent: 9 }, 9],
  ['informationContent', { informationContent: 10.5 }, null],
  ['target', { targetId: 'alpha', targetRole: 'cook' }, 10],
  ['target', { targetId: 'Alpha', targetRole: 'medic' }, 0],
  ['target', { targetId: 'UNKNOWN', targetRole: 'MEDIC', targetTeam: 'blue' }, 5],
  ['target', { relevantMissions: 'relief' }, 0],
])('the %s rank of %j is %s', (name, metadata, expected) => {
  expect(partialOf(metadata, { role: 'Medic', team: 'red' })[name]).toBe(expected);
});

test.each([
  [{ Hazard: ' FLOOD ' }, 9],
  [{ Hazard: 'fire, éboulis,flood' }, 4.5],
  [{ Hazard: ['fire', 'flood'] }, 9],
  [{ Hazard: 'E\u0301boulis' }, 4.5],
  [{ Hazard: 'UNKNOWN' }, 0],
  [{ Hazard: '' }, null],
  [{ hazard: 'flood' }, null],
])('a policy ranks %j as %s', (metadata, expected) => {
  const peer = peerOn(EQUATOR, { policies: [parsePolicy(POLICY_XML)] });
  expect(rank(metadata, peer).policies).toEqual([expected]);
});

describe('before the average', () => {
  const strict = { strictTarget: true, threshold: 0, role: 'medic' };

  test.each([
    [{ ...FAR, importance: 5, source: 'alpha' }, 'filtered', 'came-from-peer', false, 0],
    [{ ...NEAR, importance: 5, targetId: 'bravo' }, 'target-veto', 'wrong-target', false, 0],
    [{ ...FAR, targetId: 'kim' }, 'override', 'targeted', true, 10],
    [{ ...FAR, targetRole: 'medic', targetTeam: 'x' }, 'override', 'targeted', true, 5],
    [{ ...FAR, importance: 5 }, 'override', 'top-importance', true, 10],
    [{ ...FAR, importance: 4.9 }, 'distance-veto', 'too-far', false, 0],
  ])('%j is %s', (metadata, outcome, reason, matched, total) => {
    const peer = peerOn(EQUATOR, strict);
    peer.addUserId('kim');
    expect(rank(metadata, peer)).toMatchObject({
      outcome,
      reason,
      matched,
      total,
      timeRank: total,
      partial: null,
    });
  });

  const excluding = (peer) => ({ excludedTypesByPeer: [{ peer, type: 'a/b' }] });

  test.each([
    [{ excludedTypes: ['a/b'] }, {}, 'excluded-type'],
    [{ excludedTypes: ['A/B'] }, {}, 'reaches-threshold'],
    ...['alpha', 'al*', '*ha', '*lph*', '*'].map((p) => [excluding(p), {}, 'excluded-for-peer']),
    ...['alph', 'ha*', '*al'].map((p) => [excluding(p), {}, 'reaches-threshold']),
    [{}, { pedigree: 'hq;alpha' }, 'came-from-peer'],
    [{}, { pedigree: 'alpha-2' }, 'reaches-threshold'],
    [{ localDataOnly: true }, { source: 'hq' }, 'reaches-threshold'],
    [{ localDataOnly: true }, { source: 'bravo' }, 'not-local'],
    [{ localDataOnly: true }, { source: 'hq', pedigree: 'bravo' }, 'not-local'],
  ])('the filters %j on %j give %s', (matchmaking, metadata, reason) => {
    const message = { ...NEAR, dataFormat: 'a/b', ...metadata };
    expect(rank(message, peerOn(EQUATOR), { nodeId: 'hq', config: { matchmaking } }).reason).toBe(
      reason,
    );
  });
});

test.each([
  [undefined, undefined, 6],
  [2, undefined, 2],
  [undefined, 3, 3],
  [2, 3, 3],
  [9, 3, 9],
])("the sender's threshold %s and the peer's %s make %s", (sender, wanted, threshold) => {
  const config = { scheduler: { threshold: sender } };
  const result = rank(NEAR, peerOn(EQUATOR, { threshold: wanted }), { config });
  expect(result).toMatchObject({ threshold, matched: threshold < 8.5 });
});

test('a total equal to the threshold matches, whatever rounding does', () => {
  const weights = { coordinate: 0, importance: 0.1, sourceReliability: 0.2 };
  const peer = new NodeContext('a', { context: { weights, threshold: 7 } });
  expect(rank({ importance: 3.5, sourceReliability: 7 }, peer).matched).toBe(true);
});

test('a number may be a bigint', () => {
  expect(partialOf({ sourceTimestamp: BigInt(NOW - 250), expirationTime: 1000n }).expiration).toBe(
    7.5,
  );
});

test('a value that nests without end is just a value that fits nothing', () => {
  const loop = [];
  loop.push(loop);
  expect(partialOf({ dataFormat: loop, targetId: { loop } }).target).toBe(0);
});

test('a bad argument is named', () => {
  expect(() => rank('{}', peerOn(EQUATOR))).toThrow('metadata must be an object');
  expect(() => rank({}, {})).toThrow('peer must be a NodeContext');
  expect(() => rank({}, peerOn(EQUATOR), { now: new Date() })).toThrow('now must be');
});

test('explain gives the workings, even of a veto', () => {
  const peer = peerOn(EQUATOR, { weights: { importance: 2 } });
  const message = { ...FAR, importance: 3 };
  const { summary, ranks, ...result } = explain(message, peer);
  expect(result).toEqual(rank(message, peer));
  expect(summary).toMatch(/^Would not be sent to alpha: it lies beyond/);
  expect(ranks[0].basis).toBe('5000 m from the route; useful within 1000 m');
  expect(ranks[3]).toEqual({ name: 'importance', value: 6, weight: 2, basis: 'importance = 3' });
});
