import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseXml } from '@rgrove/parse-xml';
import { Trace } from 'mockets';
import { expect, test, vi } from 'vitest';
import { jsonLines, mockets } from '../cli/helpers.js';
import { temporaryFiles } from '../config/files.js';
import { HOST, listen, newMocket, pair, startNode, until } from '../mocket/helpers.js';

const entriesOf = (file) => jsonLines(readFileSync(file, 'utf8'));
const linesOf = (...entries) => entries.map((entry) => `${JSON.stringify(entry)}\n`).join('');

const START = { time: 0, event: 'start', format: 1, date: 'today', remote: '<b>&' };
const sample = (seconds) => ({
  time: seconds * 1000,
  event: 'sample',
  sentWireByteCount: seconds * 125_000,
  receivedByteCount: 0,
  lostPacketCount: seconds * 5,
  retransmittedPacketCount: 0,
  congestionWindow: 20_000,
  bytesInFlight: 10_000,
  estimatedRTT: 50,
});

test('a trace holds samples and events until the close, and can be plotted', async () => {
  const file = temporaryFiles({})('trace.jsonl');
  const { client, sender, port } = await pair();
  new Trace(client, file, { interval: 5 });
  await sender.send(Buffer.alloc(5000));
  await until(() => entriesOf(file).length > 4);
  await client.rebind(0, HOST);
  await client.close();

  const entries = entriesOf(file);
  expect(entries.filter(({ event }) => event !== 'sample')).toMatchObject([
    { event: 'start', format: 1, remote: `${HOST}:${port}`, wire: 'sealed' },
    { event: 'migrated' },
    { event: 'close' },
  ]);
  expect(entries.at(-1)).toMatchObject({ event: 'sample', sentByteCount: 5000 });
  expect(entries.at(-1).congestionPhase).toMatch(/^\w/);
  expect(await mockets('plot', file).ended).toMatchObject({ code: 0, stdout: `${file}.svg\n` });
  expect(readFileSync(`${file}.svg`, 'utf8')).toContain('>migrated<');
});

test('bad arguments are refused', async () => {
  const file = temporaryFiles({})('trace.jsonl');
  const { client } = await pair();
  expect(() => new Trace({}, file)).toThrow('mocket must be a Mocket');
  expect(() => new Trace(newMocket(), file)).toThrow('only an open mocket');
  expect(() => new Trace(client, file, { interval: 0 })).toThrow(RangeError);
  expect(() => new Trace(client, join(file, 'below'))).toThrow('ENOENT');
});

test.skipIf(!existsSync('/dev/full'))('a full disk is a warning, and no more', async () => {
  const { client, peer, sender } = await pair();
  const warned = once(process, 'warning');
  new Trace(client, '/dev/full');
  expect((await warned)[0].message).toMatch('cannot write a trace: ENOSPC');
  await sender.send('still here');
  expect(String(await peer.receive())).toBe('still here');
});

test('MOCKETS_TRACE traces each connection, and keeps no process alive', async () => {
  const MOCKETS_TRACE = temporaryFiles({})('traces');
  const { port } = await listen();
  const program = `
    import { Mocket } from 'mockets';
    for (const mocket of [new Mocket(), new Mocket()]) {
      await mocket.connect('${HOST}', ${port});
      mocket.unref();
    }`;
  vi.stubEnv('MOCKETS_TRACE', MOCKETS_TRACE);
  const { ended } = startNode(['--input-type=module', '-e', program]);
  vi.unstubAllEnvs();
  const { code } = await ended;
  const starts = readdirSync(MOCKETS_TRACE).map((name) => entriesOf(join(MOCKETS_TRACE, name))[0]);
  expect([code, starts]).toMatchObject([0, [{ connection: 1 }, { connection: 2 }]]);
});

test('the plot is to scale, keeps text as text, and forgives an unfinished last line', async () => {
  const file = temporaryFiles({ t: `${linesOf(START, ...[0, 1, 2].map(sample))}{"time":30` })('t');
  const { code, stderr } = await mockets('plot', file).ended;
  expect([code, stderr]).toEqual([0, expect.stringContaining('in the middle of a line')]);
  const { root } = parseXml(readFileSync(`${file}.svg`, 'utf8'));
  for (const label of ['Connection to <b>&', '1.00 Mbit/s', '50 ms', '20.0 kB', '5/s']) {
    expect(root.text).toContain(label);
  }
  const [rate] = root.children.filter(({ name }) => name === 'polyline');
  expect(rate.attributes.points).toBe('486.0,104.0 876.0,104.0');
});

async function plotOf(...samples) {
  const file = temporaryFiles({ t: linesOf(START, ...samples) })('t');
  expect(await mockets('plot', file).ended).toMatchObject({ code: 0, stderr: '' });
  const { children } = parseXml(readFileSync(`${file}.svg`, 'utf8')).root;
  return (element) => children.filter(({ name }) => name === element);
}

test("the plot shows the controller's figures, and its phases whatever they are called", async () => {
  const phases = ['<new>', '<new>', '__proto__', '<new>', '<new>'];
  const all = await plotOf(
    ...phases.map((congestionPhase, seconds) => ({
      ...sample(seconds),
      ...{ congestionPhase, pacingRate: 625_000, minimumRTT: 25 },
    })),
  );
  const colourOf = (label) => all('text').find(({ text }) => text === label).attributes.fill;
  expect(
    all('rect')
      .slice(1)
      .map(({ attributes: { x, width, fill } }) => [x, width, fill]),
  ).toEqual([
    ['96.0', '390.0', colourOf('<new>')],
    ['486.0', '195.0', colourOf('__proto__')],
    ['681.0', '195.0', colourOf('<new>')],
  ]);
  expect(colourOf('<new>')).not.toBe(colourOf('__proto__'));
  expect(all('text').map(({ text }) => text)).toEqual(
    expect.arrayContaining(['pacing rate', '5.00 Mbit/s', 'minimum']),
  );
});

test('the plot leaves out what an older trace does not have', async () => {
  const all = await plotOf(sample(0), sample(1));
  const titles = all('text').filter(({ attributes }) => attributes['font-size'] === '13');
  expect(titles.map(({ text }) => text)).toEqual(['Rate', 'Round trip', 'Window', 'Losses']);
  expect(all('text').map(({ text }) => text)).not.toContain('minimum');
});

test('what is not a trace is refused, with the cause', async () => {
  const cases = {
    'is not a Mockets trace': 'hello\n',
    'has format 2': linesOf({ ...START, format: 2 }),
    'fewer than two samples': linesOf(START, sample(0)),
    ':3: not a line of a trace': `${linesOf(START, sample(0))}oops\n${linesOf(sample(1))}`,
  };
  for (const [cause, text] of Object.entries(cases)) {
    const ending = await mockets('plot', temporaryFiles({ text })('text')).ended;
    expect(ending).toMatchObject({ code: 1, stderr: expect.stringContaining(cause) });
  }
});
