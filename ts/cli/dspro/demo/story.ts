// A search in the mountains: who walks where, and what the base learns when. Times are seconds of
// the story, and places are kilometres east and north of the map's corner.

import { createHash } from 'node:crypto';
import type { AreaOfInterest, NewMessage, Path, Point } from '../../../dspro/index.js';

export type Spot = readonly [east: number, north: number];

export const LENGTH = 90;
export const OUTAGE = { team: 'alpha', from: 44, to: 56 };
export const BASE: Spot = [0.3, 0.5];
export const RELAY: Spot = [3.6, 2.0];
export const USEFUL_METRES = 600;

const CORNER = { latitude: 46.5, longitude: 8.3 };
const DEGREES_PER_KM = 1 / 111.195;
const REPORT_COUNT = 260;
/** The share of the reports that the base has before the teams set out. */
const KNOWN_AT_START = 0.55;

export interface Team {
  readonly id: string;
  /** The node that its radio reaches. */
  readonly hears: 'base' | 'relay';
  /** The route that it announces at the start. */
  readonly plan: readonly Spot[];
  /** The way that it really goes, at an equal time for each leg. */
  readonly walk: readonly Spot[];
  /** When it leaves its plan, and announces the rest of its walk. */
  readonly turnsAt?: number;
  readonly area: AreaOfInterest;
}

export interface Report {
  readonly name: string;
  readonly time: number;
  readonly spot: Spot;
  readonly importance: number;
  readonly message: NewMessage;
}

const UP_THE_VALLEY: Spot[] = [
  [0.8, 1.3],
  [1.5, 2.9],
  [2.6, 4.2],
];
const ALONG_THE_ROAD: Spot[] = [
  [1.1, 0.4],
  [2.9, 0.9],
  [4.6, 0.5],
  [6.2, 1.0],
  [7.2, 0.6],
  [8.4, 1.5],
];

export const TEAMS: readonly Team[] = [
  {
    id: 'alpha',
    hears: 'base',
    plan: [...UP_THE_VALLEY, [4.0, 5.5], [5.8, 6.0], [7.6, 5.7]],
    walk: [...UP_THE_VALLEY, [4.3, 3.8], [6.0, 3.3], [7.5, 4.1]],
    turnsAt: (LENGTH * 2) / 5,
    area: areaBetween('Last seen', [7.1, 5.1], [8.4, 4.2]),
  },
  {
    id: 'bravo',
    hears: 'relay',
    plan: ALONG_THE_ROAD,
    walk: ALONG_THE_ROAD,
    area: areaBetween('Scree field', [5.2, 2.4], [6.5, 1.7]),
  },
];

const TEXTS = [
  'Rockfall',
  'Trail washed out',
  'Tracks',
  'Hut checked',
  'Ice on the path',
  'Witness',
  'Landing site',
  'Stream in flood',
];
const PICTURES = ['Drone picture', 'Thermal picture', 'Slope picture'];

/** The same in every run, in order of time. */
export function writeReports(): Report[] {
  const reports = Array.from({ length: REPORT_COUNT }, (_, index) => {
    const dice = noise(`report ${index}`, 16);
    const roll = (which: number): number => dice.readUInt16LE(2 * which) / 0x10000;
    const isPicture = roll(0) < 1 / 6;
    const kinds = isPicture ? PICTURES : TEXTS;
    return report(`${kinds[Math.floor(roll(1) * kinds.length)]} ${index + 1}`, {
      time: (Math.max(roll(2) - KNOWN_AT_START, 0) / (1 - KNOWN_AT_START)) * (LENGTH - 10),
      spot: [roll(3) * 8.8, roll(4) * 6.4],
      importance: 1 + Math.floor(roll(5) * 4),
      pictureBytes: isPicture ? Math.round(12_000 + roll(6) * 16_000) : 0,
    });
  });
  reports.push(
    report('Footprints by the lake', {
      time: 0,
      spot: [5.15, 3.6],
      importance: 4,
      pictureBytes: 20_000,
    }),
    report('Bridge is out', { time: 30, spot: [3.2, 4.75], importance: 5, pictureBytes: 0 }),
  );
  return reports.sort((a, b) => a.time - b.time);
}

export function spotAt({ walk }: Team, time: number): Spot {
  const legs = (Math.min(time, LENGTH) / LENGTH) * (walk.length - 1);
  const leg = Math.min(Math.floor(legs), walk.length - 2);
  const [from, to] = walk.slice(leg) as [Spot, Spot];
  const between = (axis: 0 | 1): number => from[axis] + (to[axis] - from[axis]) * (legs - leg);
  return [between(0), between(1)];
}

export function pointOf([east, north]: Spot): Point {
  const narrowing = Math.cos((CORNER.latitude * Math.PI) / 180);
  return {
    latitude: CORNER.latitude + north * DEGREES_PER_KM,
    longitude: CORNER.longitude + (east * DEGREES_PER_KM) / narrowing,
  };
}

export function pathOf(id: string, spots: readonly Spot[]): Path {
  return { id, waypoints: spots.map(pointOf) };
}

function report(
  dataName: string,
  facts: Omit<Report, 'name' | 'message'> & { pictureBytes: number },
): Report {
  const { time, spot, importance, pictureBytes } = facts;
  const point = pointOf(spot);
  const message = {
    group: 'search',
    metadata: { dataName, importance, ...point },
    mimeType: pictureBytes ? 'application/octet-stream' : 'text/plain',
    // Noise stands in for a picture: neither can be compressed.
    data: pictureBytes
      ? noise(dataName, pictureBytes)
      : `${dataName}, at ${point.latitude.toFixed(4)} N ${point.longitude.toFixed(4)} E.`,
  };
  return { name: dataName, time, spot, importance, message };
}

function areaBetween(name: string, northWest: Spot, southEast: Spot): AreaOfInterest {
  const [upper, lower] = [pointOf(northWest), pointOf(southEast)];
  return {
    name,
    leftUpperLatitude: upper.latitude,
    leftUpperLongitude: upper.longitude,
    rightLowerLatitude: lower.latitude,
    rightLowerLongitude: lower.longitude,
  };
}

function noise(seed: string, outputLength: number): Buffer {
  return createHash('shake128', { outputLength }).update(seed).digest();
}
