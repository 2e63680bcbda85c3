// Holds the built package to the reports in compat/api. `npm run api` rewrites them.

import { readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Command } from 'commander';
import { expect, test, vi } from 'vitest';
import { INDIRECT_KEYS, SETTINGS } from '../../dist/dspro/config/keys.js';
import { dashboardRoutes } from '../../dist/dspro/control/dashboard.js';
import { ROUTES } from '../../dist/dspro/control/routes.js';
import manifest from '../../package.json';
import { reportEntryPoints } from './entry-points.js';

const ADVICE = 'The public API has changed. See DEVELOPERS.md, and then run "npm run api"';

function expectReport(name, lines) {
  return expect(`${lines.join('\n')}\n`).toMatchFileSnapshot(
    `../../compat/api/${name}.txt`,
    ADVICE,
  );
}

function foundInSource(pattern) {
  const files = readdirSync('ts', { recursive: true }).filter((file) => file.endsWith('.ts'));
  const found = files.flatMap(
    (file) => readFileSync(join('ts', file), 'utf8').match(pattern) ?? [],
  );
  return [...new Set(found)].sort();
}

function describeInput(name, { mandatory, argChoices, defaultValue }) {
  const notes = [
    mandatory && 'required',
    argChoices?.join(' | '),
    defaultValue !== undefined && `default ${JSON.stringify(defaultValue)}`,
  ];
  return `  ${[name, ...notes.filter(Boolean)].join('; ')}`;
}

function describeCommand(command, parents = []) {
  const names = [...parents, [command.name(), ...command.aliases()].join('|')];
  const operands = command.registeredArguments.map((it) => {
    const name = `${it.name()}${it.variadic ? '...' : ''}`;
    return describeInput(it.required ? `<${name}>` : `[${name}]`, it);
  });
  const flags = command.options.map((it) => describeInput(it.flags, it)).sort();
  const below = command.commands.flatMap((each) => describeCommand(each, names));
  return [names.join(' '), ...operands, ...flags, ...below];
}

test('the entry points', { timeout: 300_000 }, () => expectReport('types', [reportEntryPoints()]));

test('the commands and their flags', async () => {
  const parse = vi.spyOn(Command.prototype, 'parseAsync').mockResolvedValue(undefined);
  for (const file of Object.values(manifest.bin)) await import(resolve(file));
  await expectReport(
    'commands',
    parse.mock.contexts.flatMap((program) => describeCommand(program)),
  );
});

test("DSPro's configuration keys", () => {
  const keys = [...SETTINGS.map(({ keys }) => keys), ...Object.values(INDIRECT_KEYS)];
  return expectReport('settings', keys.flat().sort());
});

test('the environment variables', () =>
  expectReport('environment', foundInSource(/(?<=process\.env\.)(MOCKETS|DSPRO)_\w+/g)));

test('the error codes', () => expectReport('errors', foundInSource(/\bERR_MOCKET_\w+/g)));

test('the routes of the control interface and the dashboard', () =>
  expectReport('routes', Object.keys({ ...ROUTES, ...dashboardRoutes() }).sort()));
