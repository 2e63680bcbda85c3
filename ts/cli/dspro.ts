#!/usr/bin/env node
import { Command } from 'commander';
import { checkCommand } from './dspro/check.js';
import { demoCommand } from './dspro/demo/command.js';
import { explainCommand } from './dspro/explain.js';
import { publishCommand } from './dspro/publish.js';
import { runCommand } from './dspro/run.js';
import { run, VERSION } from './run.js';

await run(
  new Command('dspro')
    .description('Send each node the information that it is about to need')
    .version(VERSION)
    .addCommand(runCommand())
    .addCommand(publishCommand())
    .addCommand(checkCommand())
    .addCommand(explainCommand())
    .addCommand(demoCommand()),
);
