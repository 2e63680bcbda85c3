import { readFileSync } from 'node:fs';
import { NodeContext, parseConfig, parsePolicy, rank } from 'mockets/dspro';
import { describe, expect, test } from 'vitest';
import { sharedData } from './shared-data.js';

const folder = sharedData('dspro-ranks');
const lines = folder ? readFileSync(`${folder}/cases.jsonl`, 'utf8').trim().split('\n') : [];

const toConfig = (properties) =>
  parseConfig(
    Object.entries(properties)
      .map((pair) => pair.join('='))
      .join('\n'),
  );

const toPoint = ({ lat, lon, timestamp }) => ({ latitude: lat, longitude: lon, timestamp });

function toPeer({ nodeId, config, userIds, policiesXml, areasOfInterest, path, position }) {
  const peer = new NodeContext(nodeId, toConfig(config));
  for (const name of userIds ?? []) peer.addUserId(name);
  for (const xml of policiesXml ?? []) peer.addPolicy(parsePolicy(xml));
  for (const area of areasOfInterest ?? []) peer.addAreaOfInterest(area);
  if (path) {
    peer.registerPath({ id: 'p', type: path.pathType, waypoints: path.waypoints.map(toPoint) });
    peer.setCurrentPath('p');
  }
  if (position) peer.setCurrentPosition(toPoint(position));
  return peer;
}

/** Numbers agree within 0.05, and everything else exactly. */
function roughly(value) {
  if (typeof value === 'number') return expect.closeTo(value, 1);
  if (Array.isArray(value)) return value.map(roughly);
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, roughly(each)]));
}

describe.skipIf(!folder)("ranks agree with IHMC's DSPro, less its defects", () => {
  test('there are cases', () => expect(lines.length).toBeGreaterThanOrEqual(204));

  test.each(lines.map((line) => JSON.parse(line)))('$id $group', (given) => {
    const peer = toPeer(given.peer);
    const { nodeId, config } = given.matcher;
    const result = rank(given.metadata, peer, { nodeId, config: toConfig(config), now: given.now });
    expect({ ...result, status: peer.status, currentWaypoint: peer.currentWaypoint }).toMatchObject(
      roughly(given.defect ? given.corrected : given.expected),
    );
  });
});
