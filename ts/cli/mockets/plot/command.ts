import { writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { Command } from 'commander';
import { CommandError, failWith } from '../../errors.js';
import { print, printWarnings } from '../../output.js';
import { withExamples } from '../examples.js';

export function plotCommand(): Command {
  const command = new Command('plot')
    .summary("draw a connection's trace")
    .description('Draw the rates, round trip, window, losses and phases in a trace, as SVG.')
    .argument('<trace>', 'a file that MOCKETS_TRACE or a Trace has written')
    .option('-o, --output <file>', 'where to write the picture (default: <trace>.svg)')
    .action(plot);
  return withExamples(command, [
    'MOCKETS_TRACE=traces mockets send map.tif ship:9000',
    'mockets plot traces/NAME.jsonl --output send.svg',
  ]);
}

async function plot(file: string, { output = `${file}.svg` }: { output?: string }): Promise<void> {
  const [{ readTrace }, { drawTrace }] = await Promise.all([
    import('./read.js'),
    import('./draw.js'),
  ]);
  if (resolve(output) === resolve(file))
    throw new CommandError('the output would replace the trace');
  const trace = await readTrace(file).catch(failWith(`cannot read ${file}`));
  if (trace.isCutShort) printWarnings([`${file} ends in the middle of a line, which is left out`]);
  await writeFile(output, drawTrace(trace)).catch(failWith(`cannot write ${output}`));
  print([output]);
}
