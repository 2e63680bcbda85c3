import { existsSync } from 'node:fs';
import { type Entry, quote, readSettingsFile, type TextSource } from '../../config/index.js';
import { MAX_POLICIES } from '../policy.js';
import type { ParseOptions } from '../xml/document.js';
import { parseExtraAttributes, parseExtraValues } from '../xml/metadata.js';
import { parsePolicy } from '../xml/policy.js';
import { CREDENTIAL_FILES, INDIRECT_KEYS, NATS_FILES } from './keys.js';
import type { Properties } from './properties.js';
import { DEFAULT_STORAGE_FILE } from './schema.js';
import { splitList } from './syntax.js';

/** XML files to use in place of those that the properties name. */
export interface MetadataFiles {
  readonly extraAttributes?: string | undefined;
  readonly extraValues?: string | undefined;
}

type Parser<T> = (source: TextSource, options: ParseOptions) => T;

/** Resolves the paths in a properties file, and reads the XML files among them. */
export function readNamedFiles(properties: Properties, files: MetadataFiles): void {
  const policies = properties.take(INDIRECT_KEYS.policies);
  if (policies) {
    // One too many is enough for the schema to refuse the list.
    const parsed = splitList(policies.text)
      .slice(0, MAX_POLICIES + 1)
      .flatMap((path) => parseNamed(properties, policies, path, parsePolicy) ?? []);
    properties.set('context.policies', parsed, policies);
  }

  const readMetadata = (name: keyof MetadataFiles, member: string, parse: Parser<object>): void => {
    const entry = properties.take(INDIRECT_KEYS[name]);
    const override = files[name];
    const parsed = override
      ? parseFile(properties, override, parse)
      : entry && parseNamed(properties, entry, entry.text, parse);
    if (parsed) properties.set(`metadata.${member}`, parsed, override ? undefined : entry);
  };
  readMetadata('extraAttributes', 'attributes', parseExtraAttributes);
  readMetadata('extraValues', 'values', parseExtraValues);

  resolveOtherPaths(properties);
}

function resolveOtherPaths(properties: Properties): void {
  if (properties.originOf('storage.persistent')?.value === '1') {
    const name = properties.originOf('storage.file')?.text ?? DEFAULT_STORAGE_FILE;
    properties.set('storage.file', properties.resolvePath(name));
  }
  const credentials = CREDENTIAL_FILES.map((name) => `credentials.${name}`);
  for (const member of [...credentials, ...NATS_FILES.map((name) => `nats.${name}`)]) {
    const entry = properties.originOf(member);
    if (entry) properties.set(member, properties.resolvePath(entry.text));
  }
  const mockets = properties.originOf('mockets.configFile');
  if (mockets) {
    const file = properties.resolvePath(mockets.text);
    properties.set('mockets.configFile', file);
    if (!existsSync(file)) properties.warn(mockets, notFound(mockets.text));
  }
}

function parseNamed<T>(
  properties: Properties,
  entry: Entry,
  path: string,
  parse: Parser<T>,
): T | undefined {
  const file = properties.resolvePath(path);
  if (existsSync(file)) return parseFile(properties, file, parse);
  properties.fail(entry, notFound(path));
  return undefined;
}

function parseFile<T>(properties: Properties, file: string, parse: Parser<T>): T | undefined {
  return properties.attempt(() => parse(readSettingsFile(file), { file }));
}

function notFound(path: string): string {
  return `there is no file ${quote(path)}, beside this one or in the working directory`;
}
