import { type Command, InvalidArgumentError } from 'commander';
import { readSettingsFile } from '../../config/index.js';
import { type Metadata, type MetadataFiles, type Point, parseMetadata } from '../../dspro/index.js';
import { knownNumber } from '../../dspro/metadata.js';

export interface CommonOptions extends MetadataFiles {
  readonly json?: boolean;
}

export function withCommonOptions(command: Command): Command {
  return command
    .option('-e, --extra-attributes <file>', 'XML that declares extra attributes')
    .option('-v, --extra-values <file>', "XML that lists attributes' values")
    .option('--json', 'print JSON');
}

export function readMetadata(file: string): Metadata {
  return parseMetadata(readSettingsFile(file), { file });
}

export function parsePosition(text: string): Point {
  const [north, east, ...rest] = text.split(',');
  const latitude = knownNumber(north, -90, 90);
  const longitude = knownNumber(east, -180, 180);
  if (latitude === undefined || longitude === undefined || rest.length > 0) {
    throw new InvalidArgumentError('Expected latitude,longitude in decimal degrees: 47.1,8.5');
  }
  return { latitude, longitude };
}
