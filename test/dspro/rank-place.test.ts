import { NodeContext, rank } from 'mockets/dspro';
import { describe, expect, test } from 'vitest';
import { at, box, EQUATOR, METRES_PER_DEGREE, north, peerOn } from './fixtures.js';

const across = (longitude) => box(0.001, longitude, -0.001, longitude + 0.001);
const coordinateOf = (metadata, peer) => rank(metadata, peer).partial?.coordinate;
const rankAt = (metres, usefulDistance = 1000) =>
  expect.closeTo(9 - (8 * metres) / usefulDistance, 1);

describe('the coordinate rank', () => {
  const { latitude } = north(500, 0);

  test.each([
    ['a box across the route', across(0.05), 10],
    ['a box with its corners swapped', box(-0.001, 0.051, 0.001, 0.05), 10],
    ['a point on a waypoint', at(0, 0.1), 10],
    ['a point on the route', at(0, 0.05), 9],
    ['a point off the route', north(500, 0.05), rankAt(500)],
    ['a point abeam the first waypoint', north(500, 0), rankAt(500)],
    ['a point with a radius', { ...north(900, 0.05), radius: 400 }, rankAt(500)],
    ['a large box with far corners', box(1, -1, latitude, 1), rankAt(500)],
    ['coordinates as text', { latitude: `${latitude}`, longitude: '0.05' }, rankAt(500)],
    [
      'a location object',
      { ...at(9, 9), location: { Latitude: latitude, longitude: 0 } },
      rankAt(500),
    ],
    ['a location in words', { ...north(500, 0.05), location: 'bridge' }, rankAt(500)],
    ['unknown corners and a point', { ...box(...Array(4).fill(-999_999)), ...at(0, 0.05) }, 9],
    ['an impossible point', at(103, 0), 0],
    ['a point just out of reach', north(1001, 0.05), undefined],
  ])('of %s', (_, metadata, expected) => {
    expect(coordinateOf(metadata, peerOn(EQUATOR))).toEqual(expected);
  });

  test('uses the distance for the type, in any case', () => {
    const peer = peerOn(EQUATOR, { usefulDistanceByType: { 'Image/jpeg': 4000 } });
    expect(coordinateOf({ ...north(2000, 0.05), dataFormat: 'image/JPEG' }, peer)).toEqual(
      rankAt(2000, 4000),
    );
  });

  test('with no weight vetoes nothing', () => {
    expect(rank(at(50, 50), peerOn(EQUATOR, { weights: { coordinate: 0 } })).outcome).toBe(
      'average',
    );
  });

  test('follows the peer', () => {
    const peer = new NodeContext('a');
    expect(coordinateOf(at(0, 0), peer)).toBe(0);
    peer.setCurrentPosition(north(500, 0));
    expect(rank(at(0, 0), peer).partial).toMatchObject({ coordinate: rankAt(500), time: null });
  });
});

describe('the time rank', () => {
  test.each([
    ['on the current segment', north(100, 0.25), 10, true],
    ['one segment ahead', north(100, 0.35), 10 * (1 - 1 / 3), false],
    ['behind', north(100, 0.15), 5, false],
    ['across the segment just behind', across(0.15), 10, true],
    ['across an earlier segment', across(0.05), 5, false],
  ])('of a message %s', (_, metadata, timeRank, isCurrent) => {
    const position = at(0, 0.2);
    const narrow = peerOn(EQUATOR, { considerFutureSegments: false, threshold: 0 }, position);
    expect(rank(metadata, peerOn(EQUATOR, {}, position)).timeRank).toBeCloseTo(timeRank);
    expect(rank(metadata, narrow).reason).toBe(isCurrent ? 'reaches-threshold' : 'another-segment');
  });

  test("a detoured peer's way back to its route is current", () => {
    const peer = peerOn(EQUATOR, { considerFutureSegments: false }, north(3000, 0.25));
    expect(rank(north(2900, 0.2501), peer)).toMatchObject({ timeRank: 5, matched: true });
  });
});

describe('ranges of influence', () => {
  const rangesOfInfluence = { 'S*': 100, 'SH*': 200, 'SF*': 300, 'S*A************': 50, UAV: 400 };
  const peer = peerOn(EQUATOR, { rangesOfInfluence });

  test.each([
    [{ description: 'SFGPUCI--------' }, 300],
    [{ description: 'SNGPUCI--------' }, 100],
    [{ description: 'SNAPUCI--------' }, 50],
    [{ description: '', node_type: 'SHGPUCI--------' }, 200],
    [{ Description: 'UAV' }, 400],
    [{ description: 'uav' }, 0],
    [{ description: 'SH' }, 0],
    [{ description: 'UAV', radius: 10 }, 10],
  ])('%j reaches %i m', (metadata, range) => {
    expect(coordinateOf({ ...north(800, 0.05), ...metadata }, peer)).toEqual(rankAt(800 - range));
  });

  test('the sender may name the attribute', () => {
    const config = { matchmaking: { symbolAttribute: 'sidc' } };
    const { partial } = rank({ ...north(800, 0.05), SIDC: 'UAV' }, peer, { config });
    expect(partial.coordinate).toEqual(rankAt(400));
  });

  test('a radius reaches as far east as north', () => {
    const message = { ...at(60, 1600 / METRES_PER_DEGREE), radius: 300 };
    expect(coordinateOf(message, peerOn([at(60, 0)]))).toEqual(rankAt(500));
  });
});

describe('areas of interest', () => {
  const peer = peerOn(EQUATOR, { considerFutureSegments: false });
  peer.addAreaOfInterest({ name: 'far', ...box(11, 10, 10, 11), startTime: 100, endTime: 200 });
  peer.addAreaOfInterest({ name: 'ahead', ...box(1, 0.3505, -1, 1), startTime: -1, endTime: -1 });

  test.each([
    [at(10.5, 10.5), 10],
    [box(10.6, 10.5, 10.4, 12.5), 2.5],
    [across(0.35), 10],
  ])('%j is wanted at once', (metadata, coordinate) => {
    expect(rank(metadata, peer, { now: 150 })).toMatchObject({
      matched: true,
      timeRank: 10,
      partial: { coordinate },
    });
  });

  test('apply only within their times', () => {
    const matched = [99, 100, 200, 201].map((now) => rank(at(10.5, 10.5), peer, { now }).matched);
    expect(matched).toEqual([false, true, true, false]);
  });
});
