import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parseConfig } from 'mockets/dspro';
import { describe, expect, test } from 'vitest';
import { temporaryFiles } from '../config/files.js';
import { fieldsXml, north, POLICY_XML, properties } from './fixtures.js';

const COMMAND = fileURLToPath(new URL('../../dist/cli/dspro.js', import.meta.url));

const PEER = properties(
  'node.id=alpha',
  'localNodeContext.usefulDistanceByType=a/b,5;c/d,6',
  'localNodeContext.classifier.type=cycle',
  'adaptor.mockets.peer.addr=[::1]:70,hq',
  'metadataRanker.impRankWeight=2',
  'nodePath.current=true',
  ...[0, 1].flatMap((n) =>
    [`latitude=0`, `longitude=0.${n}`].map((x) => `nodePath.waypoint.${n}.${x}`),
  ),
);

function dspro(commandLine, files) {
  const cwd = temporaryFiles(files)('.');
  return spawnSync(process.execPath, [COMMAND, ...commandLine.split(' ')], {
    cwd,
    encoding: 'utf8',
  });
}

describe('dspro check', () => {
  test('prints the effective settings as a file that means the same', () => {
    const { status, stdout, stderr } = dspro('check n --strict', { n: PEER });
    expect([status, stderr]).toEqual([0, '']);
    expect(stdout).toContain('aci.dspro.localNodeContext.usefulDistance=1000\n');
    expect({ ...parseConfig(stdout), warnings: [] }).toEqual(parseConfig(PEER));
  });

  test('warns of an empty file, and prints only keys that the manual has', () => {
    const { stdout, stderr } = dspro('check n', { n: '' });
    const manual = ['configuration', 'disservice', 'nats']
      .map((page) => readFileSync(new URL(`../../docs/dspro-${page}.md`, import.meta.url), 'utf8'))
      .join();
    const keys = stdout.match(/^[^=\n]+/gm).map((key) => key.replace(/^aci\.dspro\./, ''));
    expect(stderr).toBe('warning: n: is empty\n');
    expect(keys.filter((key) => !manual.includes(`\`${key}\``))).toEqual([]);
  });

  test('prints warnings, which fail it only if strict', () => {
    const files = { n: properties('nodenmae=x') };
    const stderr =
      'warning: n:1: aci.dspro.nodenmae: unknown key; did you mean aci.dspro.nodename?\n';
    expect(dspro('check n', files)).toMatchObject({ status: 0, stderr });
    expect(dspro('check n --strict', files)).toMatchObject({ status: 1, stderr });
  });

  test('fails on a bad value, without a stack trace', () => {
    expect(dspro('check n', { n: properties('instrument=x') })).toMatchObject({
      status: 1,
      stdout: '',
      stderr: 'error: n:1: aci.dspro.instrument: "x" is not allowed; expected true or false\n',
    });
  });

  test.each([
    [POLICY_XML, 'policy on Hazard, weight 2.5: Flood 9, Éboulis 4.5\n'],
    [fieldsXml('FieldType', ['Depth', 'float']), 'attribute Depth: FLOAT\n'],
    [fieldsXml('FieldValue', ['Kind', 'a', 'b']), 'values of Kind: a, b\n'],
  ])('tells the XML forms apart: %#', (xml, stdout) => {
    expect(dspro('check x', { x: xml })).toMatchObject({ status: 0, stdout });
  });
});

describe('dspro explain', () => {
  const files = {
    peer: PEER + properties('localNodeContext.policies=policy'),
    policy: POLICY_XML,
    message: JSON.stringify({ ...north(250, 0.05), importance: 2, Hazard: 'flood\x1b[2J,flood' }),
  };

  test('shows each rank, its weight and the decision', () => {
    const { status, stdout } = dspro('explain message peer', files);
    expect(status).toBe(0);
    expect(stdout).toMatch(/^coordinate +7\.00 +1 +250 m from the route; useful within 1000 m$/m);
    expect(stdout).toMatch(/^importance +4\.00 +2 +importance = 2$/m);
    expect(stdout).toMatch(/^policy Hazard +9\.00 +2\.5 +Hazard = flood\\x1b/m);
    expect(stdout).toContain(
      'Total 7.31 (average), threshold 6, time rank 10.00\nWould be sent to alpha',
    );
  });

  test("takes the sender's settings, a position, a user and the time", () => {
    const values = { targetId: 'kim', sourceTimestamp: 1000, expirationTime: 10_000 };
    const options = '-c sender --position 0,0.1 --user kim --now 1970-01-01T00:00:03Z --json';
    const { stdout } = dspro(`explain message peer ${options}`, {
      ...files,
      message: fieldsXml('FieldValue', ...Object.entries({ ...north(250, 0.05), ...values })),
      sender: properties('scheduler.preStagingSession.messages.threashold=9'),
    });
    expect(JSON.parse(stdout)).toMatchObject({
      reason: 'below-threshold',
      threshold: 9,
      partial: { time: 5, expiration: 8, target: 10 },
    });
  });

  test('refuses a position that is none', () => {
    expect(dspro('explain message peer --position 103,1', files)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('Expected latitude,longitude'),
    });
  });
});
