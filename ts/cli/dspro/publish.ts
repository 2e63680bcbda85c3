import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { type IncomingMessage, request } from 'node:http';
import { basename } from 'node:path';
import { json } from 'node:stream/consumers';
import { Command, InvalidArgumentError } from 'commander';
import { parseDecimal } from '../../config/index.js';
import type { Point } from '../../dspro/index.js';
import { MAX_CHUNK_BYTES } from '../../dspro/message.js';
import { withUsualNames } from '../../dspro/metadata.js';
import { CommandError, causeOf, failWith } from '../errors.js';
import { wholeNumber } from '../numbers.js';
import { print, printJson, printWarnings } from '../output.js';
import { type Control, type ControlFlags, controlFileOf, readControlFile } from './control-file.js';
import { parsePosition, readMetadata } from './options.js';

const ANSWER_TIMEOUT = 60_000;

interface PublishOptions extends ControlFlags {
  readonly group: string;
  readonly metadata?: string;
  readonly set?: [name: string, value: string | number][];
  readonly position?: Point;
  readonly type?: string;
  readonly objectId?: string;
  readonly instanceId?: string;
  /** In seconds. */
  readonly expiry?: number;
  readonly json?: boolean;
}

export function publishCommand(): Command {
  return new Command('publish')
    .description('publish a message through a running node, and print its id')
    .argument('[data]', 'a file, or - for standard input; without it, only metadata is published')
    .option('-c, --config <file>', 'the properties file that the node was run with')
    .option('--control-file <file>', 'the control file that the node was run with')
    .option('-g, --group <name>', 'the group', 'default')
    .option('-m, --metadata <file>', 'metadata, in JSON or XML')
    .option('-s, --set <name=value>', 'one attribute; may be repeated', collectAttribute)
    .option('--position <lat,lon>', 'the place that it is about', parsePosition)
    .option('--type <mime>', "the data's MIME type")
    .option('--object-id <id>', 'the thing that it is about; it replaces older versions')
    .option('--instance-id <id>', 'this version of that thing')
    .option('--expiry <seconds>', 'how long it lives (default: for ever)', wholeNumber(2 ** 32))
    .option('--json', 'print JSON')
    .action(publish);
}

async function publish(file: string | undefined, options: PublishOptions): Promise<void> {
  const { group, objectId, instanceId, expiry = 0, position, set = [], type } = options;
  const control = readControlFile(controlFileOf(options));
  const metadata = {
    ...(file !== undefined && file !== '-' && { dataName: basename(file) }),
    ...(options.metadata !== undefined && withUsualNames(readMetadata(options.metadata))),
    ...position,
    ...(type !== undefined && { dataFormat: type }),
    ...withUsualNames(Object.fromEntries(set)),
  };
  const data = file === undefined ? '' : (await readData(file)).toString('base64');
  const message = { group, objectId, instanceId, metadata, data, expiry: 1000 * expiry };
  const answer = await post(control, '/v1/messages', message);
  printWarnings((answer.warnings ?? []).map((problem) => `it may never be sent: ${problem}`));
  if (options.json) printJson(answer);
  else print([String(answer.id)]);
}

async function readData(file: string): Promise<Buffer> {
  const stream: AsyncIterable<Buffer> = file === '-' ? process.stdin : createReadStream(file);
  const read = async (): Promise<Buffer> => {
    const parts: Buffer[] = [];
    let length = 0;
    for await (const part of stream) {
      parts.push(part);
      length += part.length;
      if (length > MAX_CHUNK_BYTES)
        throw new CommandError(`${file} is over ${MAX_CHUNK_BYTES} bytes`);
    }
    return Buffer.concat(parts);
  };
  return read().catch(failWith(`cannot read ${file}`));
}

interface Answer {
  readonly id?: string;
  readonly warnings?: readonly string[];
  readonly error?: { readonly message: string };
}

async function post({ url, token }: Control, path: string, body: object): Promise<Answer> {
  const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
  const signal = AbortSignal.timeout(ANSWER_TIMEOUT);
  const exchange = async (): Promise<Answer> => {
    const sent = request(url + path, { method: 'POST', headers, signal }).end(JSON.stringify(body));
    const [response] = (await once(sent, 'response')) as [IncomingMessage];
    // A node that refuses early may close while the body is still leaving.
    sent.on('error', () => {});
    return Object(await json(response));
  };
  const answer = await exchange().catch((error: unknown) => {
    throw new CommandError(`no answer from the node at ${url}: ${causeOf(error)}`);
  });
  if (answer.id === undefined) throw new CommandError(`the node refused: ${answer.error?.message}`);
  return answer;
}

function collectAttribute(
  text: string,
  earlier: PublishOptions['set'] = [],
): PublishOptions['set'] {
  const [, name, value = ''] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined) throw new InvalidArgumentError('Expected name=value.');
  // Only where nothing is lost, so that 007 and a long serial number stay as they are.
  const number = parseDecimal(value);
  return [...earlier, [name, String(number) === value ? (number ?? value) : value]];
}
