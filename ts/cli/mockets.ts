#!/usr/bin/env node
// The larger commands load their code only when they run, which halves the time to start.

import { Command } from 'commander';
import { demoCommand } from './mockets/demo/command.js';
import { withExamples } from './mockets/examples.js';
import { receiveCommand, sendCommand } from './mockets/files/commands.js';
import { keygenCommand } from './mockets/keygen.js';
import { perfCommand } from './mockets/perf/commands.js';
import { connectCommand, listenCommand } from './mockets/pipe/commands.js';
import { plotCommand } from './mockets/plot/command.js';
import { tunnelCommand } from './mockets/tunnel/commands.js';
import { run, VERSION } from './run.js';

const program = new Command('mockets')
  .description('Carry streams, TCP connections and files over a bad link')
  .version(VERSION)
  .configureHelp({ subcommandTerm: (command) => command.name() })
  .addCommand(listenCommand())
  .addCommand(connectCommand())
  .addCommand(tunnelCommand())
  .addCommand(sendCommand())
  .addCommand(receiveCommand())
  .addCommand(perfCommand())
  .addCommand(plotCommand())
  .addCommand(keygenCommand())
  .addCommand(demoCommand());

await run(withExamples(program, ['mockets demo', 'mockets send --help']));
