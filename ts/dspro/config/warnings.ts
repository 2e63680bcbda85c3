import {
  badValue,
  type Entry,
  MOST_SUGGESTIONS,
  nearestName,
  parseBoolean,
} from '../../config/index.js';
import { chooseFeatures } from '../learning/features.js';
import { INDIRECT_KEYS, PREFIX, SETTINGS, UNSUPPORTED_SWITCHES, WITHOUT_EFFECT } from './keys.js';
import type { Properties } from './properties.js';
import { ROUTE_FIELDS, ROUTE_PREFIX, WAYPOINT_FIELDS } from './route.js';
import type { Config } from './types.js';

const KNOWN_KEYS = [
  ...SETTINGS.flatMap(({ keys }) => keys),
  ...Object.values(INDIRECT_KEYS).flat(),
  ...Object.keys(ROUTE_FIELDS).map((field) => ROUTE_PREFIX + field),
  ...Object.keys(UNSUPPORTED_SWITCHES),
];

/** Warns of each key that nothing has taken. */
export function warnOfUnread(properties: Properties): void {
  for (const [key, why] of Object.entries(UNSUPPORTED_SWITCHES)) {
    const entry = properties.take([key]);
    const isOn = entry ? parseBoolean(entry.value) : false;
    if (isOn) properties.warn(entry, `has no effect: ${why}`);
    if (entry && isOn === undefined) properties.errors.push(badValue(entry, 'true or false'));
  }

  let unknown = 0;
  for (const entry of properties.unread) {
    const why = whyWithoutEffect(entry);
    if (why === undefined) {
      const nearest = unknown++ < MOST_SUGGESTIONS ? nearestKey(entry.key) : undefined;
      properties.warn(entry, nearest ? `unknown key; did you mean ${nearest}?` : 'unknown key');
    } else if (entry.text !== '') {
      properties.warn(entry, `has no effect: ${why}`);
    }
  }
}

function whyWithoutEffect({ key }: Entry): string | undefined {
  const dotted = `${key.toLowerCase()}.`;
  return Object.entries(WITHOUT_EFFECT).findLast(([family]) =>
    dotted.startsWith(`${family.toLowerCase()}.`),
  )?.[1];
}

/** Compares without the prefix that all keys share, which would make any two look alike. */
function nearestKey(key: string): string | undefined {
  const waypoint = `${ROUTE_PREFIX}waypoint.${Number(/\d+/.exec(key) ?? 0)}.`;
  const waypointKeys = ['type', ...Object.keys(WAYPOINT_FIELDS)].map((field) => waypoint + field);
  const known = [...KNOWN_KEYS, ...waypointKeys];
  const byShortName = new Map(known.map((each) => [withoutPrefix(each), each]));
  const nearest = nearestName(withoutPrefix(key), byShortName.keys());
  if (nearest) return byShortName.get(nearest);

  const inAnotherSection = known.filter((each) => lastWord(each) === lastWord(key));
  return inAnotherSection.length === 1 ? inAnotherSection[0] : undefined;
}

function withoutPrefix(key: string): string {
  const prefix = nearestName(key.slice(0, PREFIX.length), [PREFIX]);
  return prefix ? key.slice(PREFIX.length) : key;
}

function lastWord(key: string): string {
  return key.slice(key.lastIndexOf('.') + 1).toLowerCase();
}

/** Warns of settings that are valid, but that other settings leave without effect. */
export function warnOfIdleSettings(properties: Properties, config: Config): void {
  const idle = (why: string, ...paths: string[]): void => {
    for (const entry of paths.map((path) => properties.originOf(path))) {
      if (entry) properties.warn(entry, `has no effect: ${why}`);
    }
  };
  const { context, learning, scheduler, route } = config;

  const adaptors = ['mockets', 'tcp', 'disservice', 'nats'] as const;
  for (const name of adaptors) {
    const members = Object.keys(config[name]).filter((member) => member !== 'enabled');
    if (config[name].enabled) continue;
    idle(`the ${name} adaptor is off`, ...members.map((member) => `${name}.${member}`));
  }
  if (!adaptors.some((name) => config[name].enabled)) {
    properties.warn(
      properties.originOf('mockets.enabled'),
      'no adaptor is on, so no peer is reached',
    );
  }
  if (!config.storage.persistent) idle('storage is in memory', 'storage.file');
  if (properties.originOf('storage.persistent')?.value === '2') {
    idle('there is no short-lived store, so storage is in memory', 'storage.persistent');
  }
  if (scheduler.queueReplacement !== 'low') {
    idle('it needs REPLACE_LOW_INDEXES', 'scheduler.lowTotal', 'scheduler.lowTimeRank');
  }
  idle('no older version of any type follows a newer one', 'scheduler.timeSensitiveTypes');
  if (route?.startAtFirstWaypoint && !route.current) {
    idle('the route is not current', 'route.startAtFirstWaypoint');
  }
  if (learning.enabled && context.weights.prediction === 0) {
    idle('the prediction weight is 0', 'learning.enabled');
  }
  if (learning.algorithm !== 'cycle') {
    idle('it needs the cycle algorithm', 'learning.cycleErrorShare', 'learning.cycleWindowShare');
  }
  for (const why of chooseFeatures(config.metadata).skipped) {
    properties.warn(properties.originOf('metadata.values'), `not used for learning: ${why}`);
  }
  if (
    config.matchmaking.excludedTypesByPeer.some(
      (x) => x.peer.includes('/') && !x.type.includes('/'),
    )
  ) {
    const entry = properties.originOf('matchmaking.excludedTypesByPeer');
    properties.warn(entry, 'a pair looks reversed: the node comes first, then the MIME type');
  }
}
