import { parseDecimal } from '../config/index.js';

/** What is known about a message. Numbers may be given as decimal strings. */
export type Metadata = Readonly<Record<string, unknown>>;

export const ATTRIBUTE_TYPES = [
  'INTEGER8',
  'INTEGER16',
  'INTEGER32',
  'INTEGER64',
  'FLOAT',
  'DOUBLE',
  'TEXT',
] as const;

export type AttributeType = (typeof ATTRIBUTE_TYPES)[number];

/** Attribute names with their types. */
export type Attributes = Readonly<Record<string, AttributeType>>;

/** The attributes that every node declares. */
export const STANDARD_ATTRIBUTES: Attributes = Object.freeze({
  messageId: 'TEXT',
  usage: 'INTEGER8',
  receiverTimestamp: 'INTEGER64',
  referredDataObjectId: 'TEXT',
  referredDataInstanceId: 'TEXT',
  refersTo: 'TEXT',
  annotationTargetObjId: 'TEXT',
  source: 'TEXT',
  pedigree: 'TEXT',
  prevMsgId: 'TEXT',
  sourceTimestamp: 'INTEGER64',
  expirationTime: 'INTEGER64',
  leftUpperLatitude: 'FLOAT',
  leftUpperLongitude: 'FLOAT',
  rightLowerLatitude: 'FLOAT',
  rightLowerLongitude: 'FLOAT',
  importance: 'DOUBLE',
  sourceReliability: 'DOUBLE',
  informationContent: 'DOUBLE',
  dataName: 'TEXT',
  dataFormat: 'TEXT',
  targetId: 'TEXT',
  targetRole: 'TEXT',
  targetTeam: 'TEXT',
  relevantMissions: 'TEXT',
});

const UNDECLARED = ['latitude', 'longitude', 'radius', 'location', 'description', 'Node_Type'];

/** Few names share a length, so this finds one in any case faster than a hash of it would. */
const USUAL_NAMES_BY_LENGTH: string[][] = Array.from({ length: 32 }, () => []);
for (const name of [...Object.keys(STANDARD_ATTRIBUTES), ...UNDECLARED]) {
  USUAL_NAMES_BY_LENGTH[name.length]?.push(name);
}

/** The values outside which a numeric attribute counts as unknown. */
const KNOWN_RANGES = new Map<string, readonly [number, number]>([
  ['importance', [0, 5]],
  ['sourceReliability', [0, 10]],
  ['informationContent', [0, 10]],
  ['leftUpperLatitude', [-90, 90]],
  ['rightLowerLatitude', [-90, 90]],
  ['leftUpperLongitude', [-180, 180]],
  ['rightLowerLongitude', [-180, 180]],
]);

/** The declared attribute of that name, in any case. A standard one hides an extra one. */
export function findDeclared(
  name: string,
  extra: Attributes,
): { name: string; type: AttributeType } | undefined {
  const found = [...Object.entries(STANDARD_ATTRIBUTES), ...Object.entries(extra)].find(
    ([declared]) => isSameName(declared, name),
  );
  return found && { name: found[0], type: found[1] };
}

/**
 * The same metadata, with the attributes that DSPro knows also under their usual spelling,
 * so that ranking can read them as plain properties. Copies only when it has to.
 */
export function withUsualNames(metadata: Metadata): Metadata {
  let result = metadata;
  for (const name in metadata) {
    const usual = usualSpelling(name);
    if (usual !== name && result[usual] === undefined)
      result = { ...result, [usual]: metadata[name] };
  }
  return result;
}

function usualSpelling(name: string): string {
  const rivals = USUAL_NAMES_BY_LENGTH[name.length];
  if (rivals === undefined) return name;
  for (let i = 0; i < rivals.length; i++) if (rivals[i] === name) return name;
  for (const usual of rivals) if (isSameName(usual, name)) return usual;
  return name;
}

/** Equal but for case. Most names differ at their first letter, which is cheap to see. */
function isSameName(a: string, b: string): boolean {
  if (a.length !== b.length) return false;
  const first = a.charCodeAt(0);
  if (first < 0x80 && (first | 0x20) !== (b.charCodeAt(0) | 0x20)) return false;
  return a.toLowerCase() === b.toLowerCase();
}

/** Looks an attribute up without regard to case; the exact spelling wins. */
export function attributeOf(metadata: Metadata, name: string): unknown {
  if (Object.hasOwn(metadata, name)) return metadata[name];
  for (const key in metadata) {
    if (isSameName(key, name)) return metadata[key];
  }
  return undefined;
}

/** A value as text, unless it is absent, null or empty. An array is a list with commas. */
export function presentText(value: unknown): string | undefined {
  if (typeof value === 'string') return value === '' ? undefined : value;
  if (value === undefined || value === null) return undefined;
  return Array.isArray(value) ? value.map(flatText).join() || undefined : flatText(value);
}

/** Never descends, since a peer chooses how deep its metadata nests. */
function flatText(value: unknown): string {
  return typeof value === 'object' && value !== null ? '[object]' : String(value ?? '');
}

/** The form in which values compare without case, and however their accents and spaces were typed. */
export function fold(text: string): string {
  const plain = /\P{ASCII}/u.test(text) ? text.normalize().replaceAll('\xa0', ' ') : text;
  return plain.trim().toLowerCase();
}

/** A value as text, unless it is absent, null, empty or `UNKNOWN`. */
export function knownText(value: unknown): string | undefined {
  return value === 'UNKNOWN' ? undefined : presentText(value);
}

/** A value as a number, if it is one and lies within the bounds. */
export function knownNumber(
  value: unknown,
  min = -Number.MAX_VALUE,
  max = Number.MAX_VALUE,
): number | undefined {
  const number = typeof value === 'number' ? value : toNumber(value);
  return number !== undefined && number >= min && number <= max ? number : undefined;
}

function toNumber(value: unknown): number | undefined {
  if (typeof value === 'string') return parseDecimal(value.trim());
  return typeof value === 'bigint' ? Number(value) : undefined;
}

/** A declared numeric attribute, unless it holds a mark for "unknown" such as importance 99. */
export function numericAttribute(metadata: Metadata, name: string): number | undefined {
  const range = KNOWN_RANGES.get(name);
  return knownNumber(attributeOf(metadata, name), range?.[0], range?.[1]);
}

export function isMetadata(value: unknown): value is Metadata {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Public calls take any `object`, since TypeScript would not pass an interface as `Metadata`. */
export function asMetadata(value: unknown, name = 'metadata'): Metadata {
  if (!isMetadata(value)) throw new TypeError(`${name} must be an object`);
  return value;
}
