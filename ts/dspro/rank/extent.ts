import { type Box, boxBetween, squareAround } from '../geo/box.js';
import { isMetadata, knownNumber, type Metadata, withUsualNames } from '../metadata.js';

/** The ground that a message covers by its own account, without any range of influence. */
export function extentOf(metadata: Metadata): Box | undefined {
  const place = isMetadata(metadata.location) ? withUsualNames(metadata.location) : metadata;
  return boxFromCorners(place) ?? boxFromPoint(place);
}

function boxFromCorners(place: Metadata): Box | undefined {
  const north = knownNumber(place.leftUpperLatitude, -90, 90);
  if (north === undefined) return undefined;
  const west = knownNumber(place.leftUpperLongitude, -180, 180);
  const south = knownNumber(place.rightLowerLatitude, -90, 90);
  const east = knownNumber(place.rightLowerLongitude, -180, 180);
  if (west === undefined || south === undefined || east === undefined) return undefined;
  return boxBetween(north, west, south, east);
}

function boxFromPoint(place: Metadata): Box | undefined {
  const latitude = knownNumber(place.latitude, -90, 90);
  const longitude = knownNumber(place.longitude, -180, 180);
  if (latitude === undefined || longitude === undefined) return undefined;
  return squareAround({ latitude, longitude }, knownNumber(place.radius, 0) ?? 0);
}
