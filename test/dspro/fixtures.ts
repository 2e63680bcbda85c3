import { NodeContext, parseConfig } from 'mockets/dspro';

export const EARTH_RADIUS = 6_371_010;
export const METRES_PER_DEGREE = (EARTH_RADIUS * Math.PI) / 180;

export const at = (latitude, longitude) => ({ latitude, longitude });

export const box = (north, west, south, east) => ({
  leftUpperLatitude: north,
  leftUpperLongitude: west,
  rightLowerLatitude: south,
  rightLowerLongitude: east,
});

/** Eastwards along the equator, a waypoint every 11 km. */
export const EQUATOR = [0, 0.1, 0.2, 0.3, 0.4].map((longitude) => at(0, longitude));

/** A place so many metres north of that route. */
export const north = (metres, longitude) => at(metres / METRES_PER_DEGREE, longitude);

export function peerOn(waypoints, context = {}, position = undefined) {
  const route = { id: 'main', waypoints, current: true };
  const peer = new NodeContext('alpha', { context, route });
  if (position) peer.setCurrentPosition(position);
  return peer;
}

/** Properties, each line without its `aci.dspro.`. */
export const properties = (...lines) => lines.map((line) => `aci.dspro.${line}\n`).join('');

export const configOf = (...lines) => parseConfig(properties(...lines), { file: 'n.properties' });

export const POLICY_XML = `<?xml version="1.0"?>
<RankerPolicy>
  <Type>Static</Type>
  <Attribute>Hazard</Attribute>
  <Weight>2.5</Weight>
  <Match><Value>Flood</Value><Rank>9</Rank></Match>
  <Match><Value>Éboulis</Value><Rank>4.5</Rank></Match>
</RankerPolicy>
`;

/** A `<Metadata>` document from `[name, ...contents]` rows. */
export function fieldsXml(element, ...rows) {
  const fields = rows.map(([name, ...contents]) => {
    const children = contents.map((text) => `<${element}>${text}</${element}>`).join('');
    return `<Field><FieldName>${name}</FieldName>${children}</Field>`;
  });
  return `<Metadata>\n${fields.join('\n')}\n</Metadata>`;
}
