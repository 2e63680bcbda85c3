import { badValue, ConfigError, type Entry, parseDecimal, problemAt } from '../../config/index.js';
import { PathType } from '../context/types.js';
import { PREFIX, type Spellings } from './keys.js';
import type { Properties } from './properties.js';
import { boolean, freeText, number, type Syntax } from './syntax.js';

export const ROUTE_PREFIX = `${PREFIX}nodePath.`;

/** Keys below `nodePath`, each with its member of `Route`. */
export const ROUTE_FIELDS = {
  pszPathID: { member: 'id', syntax: freeText },
  pathType: { member: 'type', syntax: number },
  probability: { member: 'probability', syntax: number },
  current: { member: 'current', syntax: boolean },
  setFirstWaypoint: { member: 'startAtFirstWaypoint', syntax: boolean },
} as const;

/** Keys below `nodePath.waypoint.N`, named as the members of `Waypoint` are. */
export const WAYPOINT_FIELDS: Readonly<Record<string, Syntax>> = {
  latitude: number,
  longitude: number,
  altitude: number,
  timestamp: number,
  location: freeText,
  note: freeText,
};

/** A waypoint's entries by field. */
type WaypointEntries = Map<string, Entry>;

/** Reads the `nodePath` keys into `route`. */
export function readRoute(properties: Properties): void {
  const fields = new Map<string, Entry>();
  for (const [key, { member }] of Object.entries(ROUTE_FIELDS)) {
    const entry = properties.take(spellingsOf(key, key === 'pszPathID' ? ['pathId'] : []));
    if (entry) fields.set(member, entry);
  }
  const waypoints = takeWaypoints(properties);
  if (waypoints.length === 0) {
    for (const entry of fields.values()) {
      properties.warn(entry, 'has no effect: the route has no waypoints');
    }
    return;
  }

  properties.set('route', { id: 'route', waypoints: [] });
  for (const { member, syntax } of Object.values(ROUTE_FIELDS)) {
    properties.read(fields.get(member), syntax, `route.${member}`);
  }
  const current = fields.get('current');
  if (current === undefined) {
    const message = `the route is registered but not followed; set ${ROUTE_PREFIX}current=true`;
    properties.warn(fields.get('id'), message);
  } else if (current.text === fields.get('id')?.text) {
    // IHMC's own template describes this key as a path's id.
    properties.set('route.current', true);
  }
  if (Number(fields.get('type')?.value) === PathType.FixedLocation && waypoints.length > 1) {
    properties.warn(fields.get('type'), 'a fixed location keeps only its first waypoint');
  }
  readWaypoints(properties, waypoints);
}

/** Older files say `notePath`. */
function spellingsOf(key: string, others: string[] = []): Spellings {
  return [
    ROUTE_PREFIX + key,
    ...others.map((other) => ROUTE_PREFIX + other),
    `${PREFIX}notePath.${key}`,
  ];
}

function takeWaypoints(properties: Properties): WaypointEntries[] {
  const waypoints: WaypointEntries[] = [];
  let next = 0;
  for (const index of waypointNumbers(properties)) {
    const bare = properties.take(spellingsOf(`waypoint.${index}`));
    if (bare) properties.warn(bare, 'has no effect: set its .latitude and .longitude');

    const entries: WaypointEntries = new Map();
    for (const field of ['type', ...Object.keys(WAYPOINT_FIELDS)]) {
      const entry = properties.take(spellingsOf(`waypoint.${index}.${field}`));
      if (entry) entries.set(field, entry);
    }
    const [first] = entries.values();
    if (first === undefined) continue;
    if (index !== next) {
      const why = `waypoints count from 0, and waypoint ${next} is missing`;
      if (next === 0) throw new ConfigError([...properties.errors, problemAt(first, why)]);
      properties.warn(first, `ignored: ${why}`);
      continue;
    }
    next++;
    if (isUsable(properties, entries, first)) waypoints.push(entries);
  }
  return waypoints;
}

function waypointNumbers(properties: Properties): number[] {
  const numbers = properties.unread.flatMap(({ key }) => {
    const digits = /^aci\.dspro\.no[dt]ePath\.waypoint\.(\d+)(\.|$)/i.exec(key)?.[1];
    return digits === undefined ? [] : [Number(digits)];
  });
  return [...new Set(numbers)].sort((a, b) => a - b);
}

function isUsable(properties: Properties, entries: WaypointEntries, first: Entry): boolean {
  const type = entries.get('type');
  if (type && /^[1-4]$/.test(type.value)) {
    properties.warn(type, 'this waypoint is skipped: only type 0, decimal degrees, is supported');
    return false;
  }
  if (type && parseDecimal(type.value) !== 0) {
    properties.errors.push(badValue(type, '0, for decimal degrees'));
    return false;
  }
  const missing = ['latitude', 'longitude'].filter((field) => !entries.has(field));
  if (missing.length > 0) properties.fail(first, `this waypoint has no ${missing.join(' or ')}`);
  return missing.length === 0;
}

function readWaypoints(properties: Properties, waypoints: WaypointEntries[]): void {
  const swapped = waypoints.filter(looksSwapped);
  const latitude = swapped[0]?.get('latitude');
  if (latitude) {
    const where = `in ${swapped.length} of the ${waypoints.length} waypoints`;
    const allowed = `a latitude from -90 to 90. Latitude and longitude look swapped ${where}`;
    properties.errors.push(badValue(latitude, allowed));
  }
  for (const [index, entries] of waypoints.entries()) {
    for (const [field, syntax] of Object.entries(WAYPOINT_FIELDS)) {
      properties.read(entries.get(field), syntax, `route.waypoints.${index}.${field}`);
    }
    // One cause gets one message, so the schema must not find the same latitudes again.
    if (looksSwapped(entries)) properties.set(`route.waypoints.${index}.latitude`, 0);
  }
}

function looksSwapped(entries: WaypointEntries): boolean {
  const size = (field: string): number => Math.abs(Number(entries.get(field)?.value));
  return size('latitude') > 90 && size('latitude') <= 180 && size('longitude') <= 90;
}
