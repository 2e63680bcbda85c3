import { Command } from 'commander';
import { readSettingsFile } from '../../config/index.js';
import { describeConfig } from '../../dspro/config/describe.js';
import {
  type Attributes,
  type AttributeValues,
  type Config,
  type Policy,
  parseConfig,
  parseExtraAttributes,
  parseExtraValues,
  parsePolicy,
} from '../../dspro/index.js';
import { decodeMarkup, isXml, parseDocument } from '../../dspro/xml/document.js';
import { print, printJson, printWarnings } from '../output.js';
import { type CommonOptions, withCommonOptions } from './options.js';

interface CheckOptions extends CommonOptions {
  readonly strict?: boolean;
}

/** What a file came to, for programs and for people. */
interface Report {
  readonly value: unknown;
  readonly lines: readonly string[];
  readonly warnings?: readonly string[];
}

export function checkCommand(): Command {
  return withCommonOptions(new Command('check'))
    .description('print the effective settings of a file, and its warnings')
    .argument('<file>', 'a properties file, or a policy, attributes or values in XML')
    .option('--strict', 'fail if there is a warning')
    .action(check);
}

function check(file: string, options: CheckOptions): void {
  const bytes = readSettingsFile(file);
  const text = decodeMarkup(bytes, { file });
  const report = isXml(text)
    ? reportOnXml(bytes, file)
    : reportOnConfig(parseConfig(bytes, { ...options, file }));
  if (options.json) printJson(report.value);
  else print(report.lines);
  const warnings = text.trim() === '' ? [`${file}: is empty`] : (report.warnings ?? []);
  printWarnings(warnings);
  if (options.strict && warnings.length > 0) process.exitCode = 1;
}

/** What came from XML is shown as comments, so that the output is itself a properties file. */
function reportOnConfig(config: Config): Report {
  const fromXml = [
    ...config.context.policies.map(describePolicy),
    ...describeAttributes(config.metadata.attributes),
    ...describeValues(config.metadata.values),
  ];
  const settings = describeConfig(config).map(([key, value]) => `${key}=${value}`);
  const lines = [...settings, ...fromXml.map((line) => `# ${line}`)];
  return { value: config, lines, warnings: config.warnings };
}

function reportOnXml(bytes: Uint8Array, file: string): Report {
  const root = parseDocument(bytes, { file });
  if (root.name === 'RankerPolicy') {
    const policy = parsePolicy(bytes, { file });
    return { value: policy, lines: [describePolicy(policy)] };
  }
  if (root.name !== 'Metadata') {
    throw root.error('is the wrong root element; expected <RankerPolicy> or <Metadata>');
  }
  if (root.all('Field').some((field) => field.all('FieldType').length > 0)) {
    const attributes = parseExtraAttributes(bytes, { file });
    return { value: attributes, lines: describeAttributes(attributes) };
  }
  const values = parseExtraValues(bytes, { file });
  return { value: values, lines: describeValues(values) };
}

function describePolicy({ attribute, weight, matches }: Policy): string {
  const ranks = matches.map(({ value, rank }) => `${value} ${rank}`).join(', ');
  return `policy on ${attribute}, weight ${weight}: ${ranks}`;
}

function describeAttributes(attributes: Attributes): string[] {
  return Object.entries(attributes).map(([name, type]) => `attribute ${name}: ${type}`);
}

function describeValues(values: AttributeValues): string[] {
  return Object.entries(values).map(([name, listed]) => `values of ${name}: ${listed.join(', ')}`);
}
