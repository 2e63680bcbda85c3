// Finds the mistakes in metadata that would keep a message from ever being sent.

import { quote } from '../../config/index.js';
import {
  attributeOf,
  isMetadata,
  knownNumber,
  knownText,
  type Metadata,
  withUsualNames,
} from '../metadata.js';
import { extentOf } from '../rank/extent.js';

type Range = readonly [min: number, max: number];

const LATITUDE: Range = [-90, 90];
const LONGITUDE: Range = [-180, 180];
const RANKED: Readonly<Record<string, Range>> = {
  importance: [0, 5],
  sourceReliability: [0, 10],
  informationContent: [0, 10],
};
const POINT = { latitude: LATITUDE, longitude: LONGITUDE };
const CORNERS = {
  leftUpperLatitude: LATITUDE,
  leftUpperLongitude: LONGITUDE,
  rightLowerLatitude: LATITUDE,
  rightLowerLongitude: LONGITUDE,
};
/** What other formats call a place. */
const FOREIGN_PLACES = [
  'geometry',
  'features',
  'coordinates',
  'lat',
  'lon',
  'lng',
  'long',
  'position',
  'point',
];
/** IHMC's mark for an importance that is not known. */
const UNKNOWN_IMPORTANCE = 99;
/** As milliseconds these lie in 1970 to 1973, and as seconds from 2001 on. */
const SECONDS: Range = [1e9, 1e11];

/** Each mistake, in words. */
export function mistakesIn(metadata: Metadata, now: number): string[] {
  const { importance, ...others } = RANKED;
  const isMarkedUnknown = knownNumber(metadata.importance) === UNKNOWN_IMPORTANCE;
  return [
    ...placeMistakes(metadata),
    ...outOfRange(metadata, isMarkedUnknown ? others : RANKED),
    ...timeMistakes(metadata, now),
  ];
}

function placeMistakes(metadata: Metadata): string[] {
  const extent = extentOf(metadata);
  if (extent) {
    const { north, south, east, west } = extent;
    const isNullIsland = north + south === 0 && east + west === 0 && north < 1;
    return isNullIsland
      ? ['its place is 0,0, which is what a GPS receiver reports without a fix']
      : [];
  }
  const place = isMetadata(metadata.location) ? withUsualNames(metadata.location) : metadata;
  for (const ranges of [POINT, CORNERS]) {
    const names = Object.keys(ranges);
    const missing = names.filter((name) => knownText(place[name]) === undefined);
    if (missing.length === names.length) continue;
    return [
      ...outOfRange(place, ranges),
      ...missing.map((name) => `it has no ${name}, and so no place`),
    ];
  }
  const foreign = FOREIGN_PLACES.find((name) => attributeOf(place, name) !== undefined);
  if (foreign === undefined) return [];
  return [
    `${foreign} is not read as a place; give latitude and longitude, beside the other attributes`,
  ];
}

function outOfRange(metadata: Metadata, ranges: Readonly<Record<string, Range>>): string[] {
  return Object.entries(ranges).flatMap(([name, [min, max]]) => {
    const text = knownText(metadata[name]);
    if (text === undefined || knownNumber(metadata[name], min, max) !== undefined) return [];
    const hint = /^-?\d+,\d+$/.test(text) ? ' with a decimal point' : '';
    return `${name} is ${quote(text)}, and is ignored; it must be a number from ${min} to ${max}${hint}`;
  });
}

function timeMistakes(metadata: Metadata, now: number): string[] {
  const mistakes = ['sourceTimestamp', 'expirationTime']
    .filter(
      (name) =>
        knownText(metadata[name]) !== undefined && knownNumber(metadata[name]) === undefined,
    )
    .map((name) => `${name} is ignored; it must be a number of milliseconds`);
  const made = knownNumber(metadata.sourceTimestamp) || now;
  if (now > SECONDS[1] && knownNumber(made, ...SECONDS) !== undefined) {
    mistakes.push('sourceTimestamp seems to be in seconds; it must be in milliseconds since 1970');
  }
  return mistakes;
}
