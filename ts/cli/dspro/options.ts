import type { Command } from 'commander';
import type { MetadataFiles } from '../../dspro/index.js';

export interface CommonOptions extends MetadataFiles {
  readonly json?: boolean;
}

export function withCommonOptions(command: Command): Command {
  return command
    .option('-e, --extra-attributes <file>', 'XML that declares extra attributes')
    .option('-v, --extra-values <file>', "XML that lists attributes' values")
    .option('--json', 'print JSON');
}
