import { SETTINGS } from './keys.js';
import { ROUTE_FIELDS, ROUTE_PREFIX, WAYPOINT_FIELDS } from './route.js';
import type { Syntax } from './syntax.js';
import type { Config } from './types.js';

/** Every setting under its published key, as a properties file would give it. Unset is empty. */
export function describeConfig(config: Config): [key: string, value: string][] {
  const line = (key: string, syntax: Syntax, path: string): [string, string] => {
    const value = path.split('.').reduce<unknown>((at, name) => Object(at)[name], config);
    return [key, value === undefined ? '' : (syntax.write?.(value as never) ?? String(value))];
  };
  const settings = SETTINGS.map(({ keys, syntax, path }) => line(keys[0], syntax, path));
  if (config.route === undefined) return settings;

  const route = Object.entries(ROUTE_FIELDS).map(([key, { member, syntax }]) =>
    line(ROUTE_PREFIX + key, syntax, `route.${member}`),
  );
  const waypoints = config.route.waypoints.flatMap((_, i) =>
    Object.entries(WAYPOINT_FIELDS).map(([field, syntax]) =>
      line(`${ROUTE_PREFIX}waypoint.${i}.${field}`, syntax, `route.waypoints.${i}.${field}`),
    ),
  );
  return [...settings, ...route, ...waypoints.filter(([, value]) => value !== '')];
}
