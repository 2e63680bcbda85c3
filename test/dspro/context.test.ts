import { NodeContext, PathType, parsePolicy, rank } from 'mockets/dspro';
import { describe, expect, test } from 'vitest';
import { at, box, EQUATOR, north, POLICY_XML, peerOn } from './fixtures.js';

const overJson = (value) => JSON.parse(JSON.stringify(value));

describe('status', () => {
  test.each([
    [north(90, 0.2), 'ON_WAY_POINT', 2],
    [north(99, 0.25), 'PATH_IN_TRANSIT', 2],
    [north(101, 0.25), 'PATH_DETOURED', 2],
    [north(9990, 0.35), 'PATH_DETOURED', 3],
    [north(10_010, 0.35), 'TOO_FAR_FROM_PATH', 1],
  ])('at %j is %s', (position, status, currentWaypoint) => {
    const peer = peerOn(EQUATOR, {}, north(0, 0.15));
    peer.setCurrentPosition(position);
    expect([peer.status, peer.currentWaypoint]).toEqual([status, currentWaypoint]);
  });

  test('goes by the largest useful distance', () => {
    const context = { usefulDistanceByType: { 'a/b': 5000 } };
    expect(peerOn(EQUATOR, context, north(400, 0.25)).status).toBe('PATH_IN_TRANSIT');
  });

  test('a fixed location keeps one waypoint and sets the position', () => {
    const peer = new NodeContext('a');
    peer.registerPath({ id: 'post', type: PathType.FixedLocation, waypoints: EQUATOR });
    peer.setCurrentPath('post');
    expect(peer.parts).toMatchObject({
      path: { waypoints: [at(0, 0)] },
      progress: { position: at(0, 0) },
    });
  });

  test('a changed route restarts, and an ended one leaves the position', () => {
    const peer = peerOn(EQUATOR, {}, at(0, 0.3));
    peer.registerPath({ id: 'main', waypoints: EQUATOR });
    expect(peer.currentWaypoint).toBe(3);
    peer.registerPath({ id: 'main', waypoints: EQUATOR.slice(0, 2) });
    expect(peer.currentWaypoint).toBe(0);
    peer.setCurrentPath(null);
    expect(peer.parts.progress).toEqual({
      status: 'PATH_UNSET',
      currentWaypoint: -1,
      position: at(0, 0.3),
    });
  });
});

describe('versions', () => {
  const leaf = { cases: 3, useful: 1 };

  test.each([
    ['info', 'setTeamId', ['red'], { team: 'red' }],
    ['info', 'setMissionId', ['relief'], { mission: 'relief' }],
    ['info', 'setRole', ['medic'], { role: 'medic' }],
    ['info', 'setNodeType', ['UAV'], { nodeType: 'UAV' }],
    ['info', 'setBatteryLevel', [3], { batteryLevel: 3 }],
    ['info', 'setMemoryAvailable', [4], { memoryAvailable: 4 }],
    ['info', 'addUserId', ['kim'], { userIds: ['kim'] }],
    ['progress', 'setCurrentPosition', [at(0, 0.1)], { currentWaypoint: 1 }],
    ['preferences', 'setRankingWeights', [{ time: 2 }], { weights: { time: 2, target: 1 } }],
    ['preferences', 'setSelectivity', [3], { threshold: 3 }],
    ['preferences', 'setStrictTarget', [true], { strictTarget: true }],
    ['preferences', 'setConsiderFutureSegments', [false], { considerFutureSegments: false }],
    ['preferences', 'setDefaultUsefulDistance', [5], { usefulDistance: 5 }],
    ['preferences', 'setUsefulDistance', ['A/b', 5], { usefulDistanceByType: { 'a/b': 5 } }],
    ['preferences', 'setRangeOfInfluence', ['S*', 5], { rangesOfInfluence: { 'S*': 5 } }],
    ['preferences', 'setQualifiers', ['usage = 1'], { qualifiers: [[{ value: 1 }]] }],
    ['areas', 'addAreaOfInterest', [{ name: 'x', ...box(1, 0, 0, 1) }], [{ name: 'x' }]],
    ['classifier', 'setClassifier', [leaf], leaf],
  ])('only %s changes with %s, and only once', (part, method, args, expected) => {
    const peer = peerOn(EQUATOR);
    const before = peer.versions;
    peer[method](...args);
    peer[method](...args);
    expect(peer.versions).toEqual({ ...before, [part]: before[part] + 1 });
    expect(Object.keys(peer.updateSince(before).parts)).toEqual([part]);
    expect(peer.parts[part]).toMatchObject(expected);
  });

  test('what was added can be removed', () => {
    const peer = new NodeContext('a');
    const before = peer.parts;
    peer.addUserId('kim');
    peer.addAreaOfInterest({ name: 'x', ...box(1, 0, 0, 1) });
    peer.addPolicy(parsePolicy(POLICY_XML));
    peer.removeUserId('kim');
    peer.removeAreaOfInterest('x');
    peer.clearPolicies();
    expect(peer.parts).toEqual(before);
  });

  test('a new route and a move that matters are urgent', () => {
    const peer = peerOn(EQUATOR, {}, north(200, 0.25));
    const events = [];
    peer.on('change', (parts, urgent) => events.push(`${parts} ${urgent}`));
    peer.setCurrentPosition(north(260, 0.25));
    peer.setCurrentPosition(north(320, 0.25));
    peer.setRole('medic');
    peer.setCurrentPath(null);
    expect(events).toEqual(['progress false', 'progress true', 'info false', 'path,progress true']);
  });
});

describe('a copy', () => {
  test('ranks as the original does', () => {
    const peer = peerOn(EQUATOR, { role: 'medic', qualifiers: 'importance > 1' }, north(300, 0.15));
    peer.addPolicy(parsePolicy(POLICY_XML));
    const copy = NodeContext.fromJSON(overJson(peer));
    const message = { ...north(200, 0.35), importance: 2, Hazard: 'flood', targetRole: 'medic' };
    expect(copy.parts).toEqual(peer.parts);
    expect(rank(message, copy)).toEqual(rank(message, peer));
  });

  test('takes newer parts, and ignores older ones', () => {
    const peer = peerOn(EQUATOR);
    const stale = overJson(peer);
    const copy = NodeContext.fromJSON(stale);
    peer.setRole('medic');
    expect(copy.apply(overJson(peer.updateSince(copy.versions)))).toEqual(['info']);
    expect(copy.apply(stale)).toEqual([]);
    expect([copy.parts, copy.versions]).toEqual([peer.parts, peer.versions]);
  });

  test('forgets a run of the node once it hears from a later one', () => {
    const first = new NodeContext('a', { context: { role: 'medic' } }, { startTime: 1 });
    const second = new NodeContext('a', {}, { startTime: 2 });
    const copy = NodeContext.fromJSON(overJson(first));
    copy.apply(second.updateSince(second.versions));
    expect([copy.isComplete, copy.parts.info.role]).toEqual([false, undefined]);
    expect(copy.apply(overJson(first))).toEqual([]);
    copy.apply(second.updateSince(copy.versions));
    expect(copy.isComplete).toBe(true);
  });

  test('can rank while it has a new path and the progress on the old one', () => {
    const peer = peerOn(EQUATOR, {}, north(50, 0.35));
    const copy = NodeContext.fromJSON(overJson(peer));
    peer.registerPath({ id: 'main', waypoints: [at(0, 0)] });
    copy.apply({ ...peer.toJSON(), parts: { path: peer.parts.path } });
    expect(rank(north(20, 0.35), copy).timeRank).toBe(5);
  });

  const deep = (depth) => ({
    cases: 1,
    useful: 1,
    split: depth ? { attribute: 'a', values: ['x'], branches: [deep(depth - 1)] } : undefined,
  });

  test.each([
    [{ format: 2 }, 'update.format'],
    [{ nodeId: 'other' }, '"other" is not "alpha"'],
    [{ parts: { path: { id: 'p', waypoints: [at(91, 0)] } } }, 'waypoints.0.latitude'],
    [{ parts: { classifier: deep(33) } }, 'trees end at depth 32'],
    [
      { parts: { classifier: { ...deep(0), split: { attribute: 'a', branches: [] } } } },
      'two branches',
    ],
  ])('refuses a malformed update whole: %#', (fault, message) => {
    const copy = peerOn(EQUATOR);
    const { parts, versions } = copy;
    const later = { ...versions, startTime: versions.startTime + 1 };
    expect(() => copy.apply({ ...copy.toJSON(), versions: later, ...fault })).toThrow(message);
    expect([copy.parts, copy.versions]).toEqual([parts, versions]);
  });
});

test.each([
  ['setCurrentPosition', at(103, 1), RangeError, 'position.latitude'],
  ['setCurrentPosition', at(Number.NaN, 1), TypeError, 'position.latitude'],
  ['registerPath', { id: 'p', waypoints: [] }, RangeError, 'path.waypoints'],
  ['setCurrentPath', 'absent', RangeError, 'no path "absent"'],
  ['setSelectivity', 11, RangeError, 'threshold'],
  ['setRankingWeights', { time: -1 }, RangeError, 'weights.time'],
  ['addUserId', 7, TypeError, 'userIds'],
  ['addPolicy', POLICY_XML, TypeError, 'policy'],
  [
    'addAreaOfInterest',
    { name: 'x', ...box(1, 0, 0, 1), startTime: 9, endTime: 1 },
    RangeError,
    'endTime',
  ],
])('%s refuses a bad argument by name', (method, argument, type, name) => {
  const call = () => new NodeContext('a')[method](argument);
  expect(call).toThrow(type);
  expect(call).toThrow(name);
});
