// Versions and positions to and from their compact forms.

import type { NodeContext } from '../context/node-context.js';
import { type ContextVersions, STATUSES } from '../context/types.js';
import type { Point } from '../geo/point.js';
import type { Body } from './messages.js';

const VERSION_ORDER = [
  'startTime',
  'info',
  'path',
  'progress',
  'preferences',
  'areas',
  'classifier',
] as const satisfies (keyof ContextVersions)[];

/** A ten-millionth of a degree is about a centimetre. */
const SCALE = 1e7;

export function packVersions(versions: ContextVersions): number[] {
  return VERSION_ORDER.map((name) => versions[name]);
}

export function unpackVersions(values: readonly number[]): ContextVersions {
  const entries = VERSION_ORDER.map((name, i) => [name, values[i] ?? 0]);
  return Object.fromEntries(entries) as ContextVersions;
}

/** Undefined if the compact form cannot hold it. `nodeId` is null for the sender's own. */
export function packPosition(
  { parts, versions }: NodeContext,
  nodeId: string | null,
): Body<'position'> | undefined {
  const { status, currentWaypoint, position, closestPoint: near } = parts.progress;
  if (!position || position.location !== undefined || position.note !== undefined) return undefined;
  const altitude = position.altitude === undefined ? null : Math.round(position.altitude * 100);
  if (!Number.isSafeInteger(altitude ?? 0)) return undefined;
  return {
    nodeId,
    version: versions.progress,
    status: STATUSES.indexOf(status),
    currentWaypoint,
    point: packPoint(position),
    closestPoint: near ? packPoint(near) : null,
    altitude,
    timestamp: position.timestamp ?? null,
  };
}

/** An update for `NodeContext.apply`, which validates it. */
export function unpackPosition(body: Body<'position'>, { nodeId, versions }: NodeContext): unknown {
  const { point, altitude, timestamp, closestPoint: near } = body;
  const progress = {
    status: STATUSES[body.status],
    currentWaypoint: body.currentWaypoint,
    position: {
      ...unpackPoint(point),
      ...(altitude !== null && { altitude: altitude / 100 }),
      ...(timestamp !== null && { timestamp }),
    },
    ...(near && { closestPoint: unpackPoint(near) }),
  };
  const newer = { ...versions, progress: body.version };
  return { format: 1, nodeId, versions: newer, parts: { progress } };
}

function packPoint({ latitude, longitude }: Point): [number, number] {
  return [Math.round(latitude * SCALE), Math.round(longitude * SCALE)];
}

function unpackPoint([latitude, longitude]: readonly [number, number]): Point {
  return { latitude: latitude / SCALE, longitude: longitude / SCALE };
}
