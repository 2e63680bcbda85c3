import { hostname } from 'node:os';
import type * as z from 'zod';
import {
  badValue,
  byLine,
  ConfigError,
  decodeText,
  type Entry,
  formatProblem,
  readSettingsFile,
  type TextSource,
} from '../../config/index.js';
import { checkFile } from '../../mocket/checks.js';
import { isXml } from '../xml/document.js';
import { type MetadataFiles, readNamedFiles } from './files.js';
import { INDIRECT_KEYS, SETTINGS } from './keys.js';
import { isQuoted, Properties } from './properties.js';
import { readRoute } from './route.js';
import { configSchema, defineConfig } from './schema.js';
import { choice, word } from './syntax.js';
import type { Config } from './types.js';
import { warnOfIdleSettings, warnOfUnread } from './warnings.js';

export interface ParseConfigOptions extends MetadataFiles {
  /** The name that messages give, and the place that relative paths start from. */
  readonly file?: string | undefined;
}

/** Reads a properties file and the files it names. Rejects with a `ConfigError`. */
export async function loadConfig(path: string | URL, files: MetadataFiles = {}): Promise<Config> {
  const file = checkFile('path', path);
  return parseConfig(readSettingsFile(file), { ...files, file });
}

/** Reads the contents of a properties file. A `ConfigError` lists all that is wrong with it. */
export function parseConfig(source: TextSource, options: ParseConfigOptions = {}): Config {
  const { file } = options;
  if (isXml(decodeText(source, { file }))) {
    throw new ConfigError({ file, message: 'is XML; expected a file of key=value lines' });
  }
  const properties = new Properties(source, file);
  for (const { keys, syntax, path } of SETTINGS) {
    properties.read(properties.take(keys), syntax, path);
  }
  readAutomaticId(properties);
  readClassifierType(properties);
  readOutgoingAddress(properties);
  readRoute(properties);
  readNamedFiles(properties, options);
  warnOfUnread(properties);

  const { data: config, error } = configSchema.safeParse(properties.input);
  if (error) reportIssues(properties, error.issues);
  if (!config || properties.errors.length > 0) throw new ConfigError(byLine(properties.errors));

  warnOfIdleSettings(properties, config);
  return defineConfig({ ...config, warnings: byLine(properties.warnings).map(formatProblem) });
}

function readAutomaticId(properties: Properties): void {
  const entry = properties.take(INDIRECT_KEYS.automaticId);
  if (properties.originOf('nodeId') === undefined) {
    properties.read(entry, choice({ hostname: hostname() }), 'nodeId');
  } else if (entry) {
    properties.warn(entry, 'has no effect: the node has an id');
  }
}

/** One key serves both of DisService's modes. */
function readOutgoingAddress(properties: Properties): void {
  const isBroadcast = properties.originOf('disservice.mode')?.value === '0';
  const member = `disservice.${isBroadcast ? 'broadcast' : 'multicast'}Address`;
  const entry = properties.take(INDIRECT_KEYS.outgoingAddress);
  const other = properties.originOf(member);
  if (!other) properties.read(entry, word, member);
  else if (entry) {
    properties.warn(entry, `ignored, because ${other.key} on line ${other.line} sets it too`);
  }
}

/** The classifier's type may name the algorithm too, and then outranks the algorithm's own key. */
function readClassifierType(properties: Properties): void {
  const type = properties.originOf('learning.enabled');
  const algorithm = type?.value.toLowerCase();
  if (algorithm !== 'window' && algorithm !== 'cycle') return;
  const other = properties.originOf('learning.algorithm');
  if (other && other.value.toLowerCase() !== algorithm) {
    properties.warn(other, `ignored, because ${type?.key} on line ${type?.line} sets it too`);
  }
  properties.set('learning.algorithm', algorithm, type);
}

/** Traces each of the schema's complaints back to the line that caused it. */
function reportIssues(properties: Properties, issues: readonly z.core.$ZodIssue[]): void {
  const reported = new Set<Entry>();
  for (const { path, message } of issues) {
    const member = path.join('.');
    const entry = member === 'learning' ? windowEntry(properties) : properties.originOf(member);
    if (entry === undefined) {
      properties.fail(undefined, `${member}: expected ${message}`);
    } else if (!reported.has(entry)) {
      reported.add(entry);
      properties.errors.push(badValue(entry, message + likelyCause(entry, member)));
    }
  }
}

/** The window sizes can only be wrong together; any of them that the file sets is a place to look. */
function windowEntry(properties: Properties): Entry | undefined {
  return ['maxWindow', 'initialWindow', 'increment']
    .map((name) => properties.originOf(`learning.${name}`))
    .find(Boolean);
}

function likelyCause({ value }: Entry, member: string): string {
  if (/^-?\d+,\d+$/.test(value)) return '. Use a point for decimals, and no thousands separator';
  if (isQuoted(value)) return '. Leave out the quotes';
  const number = Number(value);
  if (member === 'route.probability' && number > 1 && number <= 100) {
    return `. For ${number}% write ${number / 100}`;
  }
  if (member.endsWith('.longitude') && number > 180 && number <= 360) {
    return '. Longitudes west of Greenwich are negative';
  }
  return /\.(lat|long)itude$/.test(member) ? '. Use decimal degrees' : '';
}
