import { Command, InvalidArgumentError } from 'commander';
import { parseDecimal } from '../../config/index.js';
import {
  defineConfig,
  type Explanation,
  explain,
  loadConfig,
  NodeContext,
  type Point,
} from '../../dspro/index.js';
import { print, printJson, printWarnings, table } from '../output.js';
import { type CommonOptions, parsePosition, readMetadata, withCommonOptions } from './options.js';

interface ExplainOptions extends CommonOptions {
  readonly config?: string;
  readonly position?: Point;
  readonly user?: string[];
  readonly previous?: string;
  readonly now?: number;
}

export function explainCommand(): Command {
  return withCommonOptions(new Command('explain'))
    .description('show each rank of a message, and why it would or would not be sent to a peer')
    .argument('<metadata>', "the message's metadata, in JSON or XML")
    .argument('<peer>', "the peer's properties file")
    .option('-c, --config <file>', "the sender's properties file")
    .option('--position <lat,lon>', 'where the peer is', parsePosition)
    .option('--user <name>', 'a user of the peer; may be repeated', collect)
    .option('--previous <file>', 'the metadata of the version that the peer was last sent')
    .option('--now <time>', 'an ISO 8601 time, or milliseconds since 1970', parseTime)
    .action(explainFiles);
}

async function explainFiles(
  file: string,
  peerFile: string,
  options: ExplainOptions,
): Promise<void> {
  const metadata = readMetadata(file);
  const previous = options.previous ? readMetadata(options.previous) : undefined;
  const peerConfig = await loadConfig(peerFile, options);
  const config = options.config ? await loadConfig(options.config, options) : defineConfig();
  printWarnings([...peerConfig.warnings, ...config.warnings]);
  if (!config.matchmaking.enabled) {
    printWarnings([
      'the sender has pre-staging off, so it sends nothing unasked, whatever the rank',
    ]);
  }

  const peer = new NodeContext(peerConfig.nodeId ?? 'the peer', peerConfig);
  for (const name of options.user ?? []) peer.addUserId(name);
  if (options.position) peer.setCurrentPosition(options.position);

  const explanation = explain(metadata, peer, { config, now: options.now, previous });
  if (options.json) printJson(explanation);
  else print(describe(explanation));
}

function describe(explanation: Explanation): string[] {
  const { ranks, outcome, total, threshold, timeRank, novelty, summary } = explanation;
  const rows = ranks.map(({ name, value, weight, basis }) => [
    name,
    value?.toFixed(2) ?? '-',
    String(weight),
    basis,
  ]);
  const how = novelty ? `${outcome}, ${novelty} update` : outcome;
  return [
    ...table([['Rank', 'Value', 'Weight', 'Basis'], ...rows]),
    '',
    `Total ${total.toFixed(2)} (${how}), threshold ${threshold}, time rank ${timeRank.toFixed(2)}`,
    summary,
  ];
}

function parseTime(text: string): number {
  const time = /^\d{4}-\d\d-\d\d/.test(text) ? Date.parse(text) : parseDecimal(text);
  if (time === undefined || Number.isNaN(time)) {
    throw new InvalidArgumentError('Expected a time such as 2030-05-01T12:00Z, or milliseconds.');
  }
  return time;
}

function collect(name: string, earlier: string[] = []): string[] {
  if (name === '') throw new InvalidArgumentError('Expected a name.');
  return [...earlier, name];
}
