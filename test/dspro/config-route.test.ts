import { NodeContext } from 'mockets/dspro';
import { expect, test } from 'vitest';
import { at, configOf } from './fixtures.js';

const waypoint = (n, latitude, longitude, type = 0) =>
  Object.entries({ type, latitude, longitude }).map(
    ([key, value]) => `waypoint.${n}.${key}=${value}`,
  );

const routeOf = (...lines) => configOf(...lines.flat().map((line) => `nodePath.${line}`));

test('the nodePath keys put a node on its route', () => {
  const config = routeOf(
    ['pszPathID=supply', 'pathType=3', 'probability=0.5', 'current=true', 'setFirstWaypoint=true'],
    waypoint(1, 47.1, 8.1),
    waypoint(0, 47, 8),
    ['altitude=410', 'timeStamp=99', 'location=depot', 'note=Gate #2'].map(
      (x) => `waypoint.1.${x}`,
    ),
  );
  const second = {
    ...at(47.1, 8.1),
    altitude: 410,
    timestamp: 99,
    location: 'depot',
    note: 'Gate #2',
  };
  expect(config.warnings).toEqual([]);
  expect(new NodeContext('a', config).parts).toMatchObject({
    path: { id: 'supply', type: 3, probability: 0.5, waypoints: [at(47, 8), second] },
    progress: { status: 'ON_WAY_POINT', currentWaypoint: 0, position: at(47, 8) },
  });
});

test('a route that is not current is only registered', () => {
  const config = routeOf('pszPathID=p', waypoint(0, 47, 8));
  const context = new NodeContext('a', config);
  expect(config.warnings).toEqual([expect.stringContaining('registered but not followed')]);
  expect(context.status).toBe('PATH_UNSET');
  context.setCurrentPath('p');
  expect(context.status).toBe('ON_WAY_POINT');
});

test('current may be the id of the path', () => {
  expect(routeOf('pszPathID=p', 'current=p', waypoint(0, 47, 8)).route.current).toBe(true);
});

test('waypoints of other types, and those after a gap, are left out with a warning', () => {
  const config = routeOf(
    'current=1',
    waypoint(0, 1, 1),
    waypoint(1, 2, 2, 3),
    waypoint(2, 3, 3),
    waypoint(4, 5, 5),
  );
  expect(config.route.waypoints).toEqual([at(1, 1), at(3, 3)]);
  expect(config.warnings).toEqual([
    expect.stringContaining('only type 0'),
    expect.stringContaining('waypoint 3 is missing'),
  ]);
});

test.each([
  [
    [waypoint(0, 103.6, 1.3), waypoint(1, 103.7, 1.4)],
    /^n.properties:2: .*"103.6".* look swapped in 2 of the 2 waypoints$/,
  ],
  [[waypoint(0, 4712, 830)], /latitude from -90 to 90. Use decimal degrees/],
  [[waypoint(0, 40, 285)], /west of Greenwich are negative/],
  [[waypoint(0, 40, '')], /this waypoint has no longitude/],
  [[waypoint(0, 40, 8, 7)], /expected 0, for decimal degrees/],
  [[waypoint(1, 40, 8)], /waypoints count from 0/],
  [['probability=80', waypoint(0, 40, 8)], /For 80% write 0.8/],
  [['pathType=6', waypoint(0, 40, 8)], /a whole number from 1 to 5/],
])('a route that cannot be right suggests the cause: %#', (lines, message) => {
  expect(() => routeOf(...lines)).toThrow(message);
});
