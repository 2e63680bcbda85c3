#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command } from 'commander';
import { checkCommand } from './dspro/check.js';
import { demoCommand } from './dspro/demo/command.js';
import { explainCommand } from './dspro/explain.js';
import { publishCommand } from './dspro/publish.js';
import { runCommand } from './dspro/run.js';
import { run } from './run.js';

const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

await run(
  new Command('dspro')
    .description('Send each node the information that it is about to need')
    .version(version)
    .addCommand(runCommand())
    .addCommand(publishCommand())
    .addCommand(checkCommand())
    .addCommand(explainCommand())
    .addCommand(demoCommand()),
);
