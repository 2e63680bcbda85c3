import { ConfigError, printable, type TextSource } from '../../config/index.js';
import {
  ATTRIBUTE_TYPES,
  type Attributes,
  type AttributeType,
  isMetadata,
  type Metadata,
  STANDARD_ATTRIBUTES,
} from '../metadata.js';
import { decodeMarkup, type Element, isXml, type ParseOptions, parseDocument } from './document.js';

/** Attribute names with the values that each may take. */
export type AttributeValues = Readonly<Record<string, readonly string[]>>;

/** Reads declarations of extra attributes. A name that is already declared is skipped. */
export function parseExtraAttributes(source: TextSource, options: ParseOptions = {}): Attributes {
  const declared = new Set(Object.keys(STANDARD_ATTRIBUTES).map((name) => name.toLowerCase()));
  const attributes = new Map<string, AttributeType>();
  for (const [name, field] of parseFields(source, options)) {
    const given = field.one('FieldType').text.toUpperCase();
    if (declared.has(name.toLowerCase())) continue;
    declared.add(name.toLowerCase());
    attributes.set(name, ATTRIBUTE_TYPES.find((type) => type === given) ?? 'TEXT');
  }
  return Object.fromEntries(attributes);
}

/** Reads the values that attributes may take, which choose the features for learning. */
export function parseExtraValues(source: TextSource, options: ParseOptions = {}): AttributeValues {
  const values = new Map<string, Set<string>>();
  for (const [name, field] of parseFields(source, options)) {
    const listed = field.all('FieldValue').filter(({ text }) => text !== '');
    if (listed.length === 0) throw field.error('has no <FieldValue>');
    const known = values.get(name) ?? new Set();
    for (const { text } of listed) known.add(text);
    values.set(name, known);
  }
  return Object.fromEntries([...values].map(([name, listed]) => [name, [...listed]]));
}

/** Reads one message's metadata, from a `<Metadata>` document or a JSON object. */
export function parseMetadata(source: TextSource, options: ParseOptions = {}): Metadata {
  const text = decodeMarkup(source, options);
  if (!isXml(text)) return parseJson(text, options);

  const values = new Map<string, string>();
  for (const [name, field] of parseFields(source, options)) {
    if (values.has(name)) throw field.error(`gives ${printable(name)} a second time`);
    values.set(name, field.one('FieldValue').text);
  }
  return Object.fromEntries(values);
}

function parseFields(source: TextSource, options: ParseOptions): [string, Element][] {
  const root = parseDocument(source, options, 'Metadata');
  root.allowOnly('Field');
  const fields = root.all('Field');
  if (fields.length === 0) throw root.error('has no <Field>');
  return fields.map((field) => {
    field.allowOnly('FieldName', 'FieldType', 'FieldValue');
    return [field.textOf('FieldName'), field];
  });
}

function parseJson(text: string, { file }: ParseOptions): Metadata {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (cause) {
    const fault = printable((cause as SyntaxError).message);
    const position = /at position (\d+)/.exec(fault)?.[1];
    const line = position ? text.slice(0, Number(position)).split('\n').length : undefined;
    throw new ConfigError({ file, line, message: `is neither XML nor JSON: ${fault}` }, { cause });
  }
  if (isMetadata(value)) return value;
  throw new ConfigError({ file, message: 'must hold one JSON object' });
}
