import fc from 'fast-check';
import { rank } from 'mockets/dspro';
import { describe, expect, test } from 'vitest';
import { seeded } from '../../bench/dspro/random.mjs';
import { at, box, EARTH_RADIUS, METRES_PER_DEGREE, peerOn } from './fixtures.js';

const RADIANS = Math.PI / 180;
const wrap = (longitude) => ((longitude + 540) % 360) - 180;

/** Runs a check on seeded random numbers, which unlike fast-check's doubles are spread evenly. */
const forRandom = (numRuns, check) =>
  fc.assert(
    fc.property(fc.integer(), (seed) => check(seeded(seed))),
    { seed: 1, numRuns },
  );

/** The distance that a coordinate rank stands for. */
function metresTo(metadata, waypoints, usefulDistance = 1e6) {
  const { coordinate } = rank(metadata, peerOn(waypoints, { usefulDistance })).partial;
  return coordinate === 10 ? 0 : ((9 - coordinate) * usefulDistance) / 8;
}

function toVector({ latitude, longitude }) {
  const [north, east] = [latitude * RADIANS, longitude * RADIANS];
  return [Math.cos(north) * Math.cos(east), Math.cos(north) * Math.sin(east), Math.sin(north)];
}

test('the nearest segment is the one that measuring each alone finds', () => {
  forRandom(200, (random) => {
    const [latitude, size] = [random() * 176 - 88, random() ** 2];
    const point = () => at(latitude + random() * size, wrap(179.8 + random() * size));
    const route = Array.from({ length: 8 }, point);
    const message = { ...point(), radius: random() < 0.5 ? 0 : random() * 2000 * size };
    const each = route.slice(1).map((end, i) => metresTo(message, [route[i], end]));
    const least = Math.min(...each);
    const segment = each.findIndex((metres) => metres < least + 1e-5);

    const result = rank(message, peerOn(route, { usefulDistance: least + 1 }));
    expect(metresTo(message, route, least + 1)).toBeCloseTo(least, 3);
    expect(result.timeRank).toBeCloseTo(10 * (1 - segment / route.length));
  });
});

describe('across the 180th meridian', () => {
  test('a scene ranks as it does at Greenwich', () => {
    forRandom(300, (random) => {
      const latitude = random() * 170 - 85;
      const offsets = Array.from({ length: 8 }, () => [random() * 0.1, random() * 0.1 - 0.05]);
      const [size, isBox] = [random() * 0.02, random() < 0.5];
      const [here, there] = [0, 180].map((origin) => {
        const [place, position, corner, ...route] = offsets.map(([north, east]) =>
          at(latitude + north, wrap(origin + east)),
        );
        const boxFrom = (p, side) =>
          box(p.latitude + side, p.longitude, p.latitude, wrap(p.longitude + side));
        const peer = peerOn(route, { usefulDistance: 2000 }, position);
        peer.addAreaOfInterest({ name: 'area', ...boxFrom(corner, 0.03) });
        const result = rank(isBox ? boxFrom(place, size) : { ...place, radius: size * 5e4 }, peer);
        return { ...result, partial: null, status: peer.status };
      });
      expect(there).toEqual({ ...here, total: expect.closeTo(here.total, 4) });
    });
  });

  test('neither a route nor a box goes the long way round', () => {
    const route = [at(0, 179.9), at(0, -179.9)];
    expect(metresTo(at(0.01, -180), route)).toBeCloseTo(0.01 * METRES_PER_DEGREE, 2);
    expect(rank(at(0, 0), peerOn(route)).outcome).toBe('distance-veto');
    expect(rank(box(1, 179, -1, -179), peerOn([at(0, 0)])).outcome).toBe('distance-veto');
    expect(metresTo(box(90, -180, -90, 180), route)).toBe(0);
  });
});

describe.each([1, -1])('near the pole at %i * 90', (sign) => {
  test('a route goes over the pole, not round it', () => {
    const route = [at(sign * 89.9, 0), at(sign * 89.9, 180)];
    expect(metresTo(at(sign * 89.995, 90), route)).toBeCloseTo(0.005 * METRES_PER_DEGREE, 1);
    expect(peerOn(route, {}, at(sign * 90, 45)).status).toBe('PATH_IN_TRANSIT');
    expect(rank(at(sign * 89.9, 90), peerOn(route)).outcome).toBe('distance-veto');
  });

  test('a radius reaches over the pole', () => {
    expect(metresTo({ ...at(sign * 89.99, 0), radius: 3000 }, [at(sign * 89.99, 180)])).toBe(0);
    expect(metresTo({ ...at(sign * 90, 0), radius: 100 }, [at(sign * 89.99, 77)])).toBeCloseTo(
      1012,
      0,
    );
  });

  test('the distance to a box is that of a search over both', () => {
    forRandom(40, (random) => {
      const point = () => at(sign * (89 + random()), random() * 360 - 180);
      const [start, end, corner] = [point(), point(), point()];
      const [height, width] = [-sign * random() * 0.3, random() * 60];
      const steps = (count) => Array.from({ length: count + 1 }, (_, i) => i / count);
      const [a, b] = [toVector(start), toVector(end)];
      const line = steps(200).map((t) => {
        const chord = a.map((x, i) => x + t * (b[i] - x));
        return chord.map((x) => x / Math.hypot(...chord));
      });
      let least = Number.POSITIVE_INFINITY;
      for (const u of steps(30)) {
        for (const v of steps(60)) {
          const [x, y, z] = toVector(
            at(corner.latitude + u * height, corner.longitude + v * width),
          );
          for (const p of line)
            least = Math.min(least, (p[0] - x) ** 2 + (p[1] - y) ** 2 + (p[2] - z) ** 2);
        }
      }
      const searched = Math.sqrt(least) * EARTH_RADIUS;
      const message = box(
        corner.latitude,
        corner.longitude,
        corner.latitude + height,
        wrap(corner.longitude + width),
      );
      const measured = metresTo(message, [start, end]);
      expect(measured).toBeLessThan(searched + 30);
      // The search's grid is up to 2.5 km wide.
      expect(measured).toBeGreaterThan(searched - 1500);
    });
  });
});
