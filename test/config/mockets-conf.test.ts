import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ConfigError, loadMocketOptions, Mocket } from 'mockets';
import { expect, test } from 'vitest';
import { sharedData } from '../dspro/shared-data.js';
import { failureOf, pair, spyOnWarnings } from '../mocket/helpers.js';
import { temporaryFiles, utf16be, utf16le } from './files.js';

const fileOf = (contents) => temporaryFiles({ 'mockets.conf': contents })('mockets.conf');
const load = (contents) => loadMocketOptions(fileOf(contents));

test.each([
  ['MTU=1200', { mtu: 1200 }],
  ['UseTwoWayHandshake=Yes', { useTwoWayHandshake: true }],
  ['ConnectTimeout=5000', { connectTimeout: 5000 }],
  ['KeepAliveTimeout=70000', { keepAliveTimeout: 70_000 }],
  ['DisableKeepAlive=1', { disableKeepAlive: true }],
  ['InitialAssumedRTT=4000', { initialAssumedRTT: 4000 }],
  ['MinimumRTO=50', { minimumRTO: 50 }],
  ['MaximumRTO=0', { maximumRTO: 0 }],
  ['MaximumWindowSize=4000', { maximumWindowSize: 4000 }],
  ['TransmitRateLimit=51200', { transmitRateLimit: 51_200 }],
  ['UseReceiverSideBandwidthEstimation=on', { useReceiverSideBandwidthEstimation: true }],
  ['DTLS=false', {}],
  ['Wire=Classic', { wire: 'classic' }],
  ['idleTimeout=0', { idleTimeout: 0 }],
  ['Repair=off', { repair: false }],
  [`ResetSecret=${'aB'.repeat(16)}`, { resetSecret: new Uint8Array(16).fill(0xab) }],
])('%s takes effect', async (line, options) => {
  expect(await load(line)).toEqual({ ...options, warnings: [] });
});

test.each([
  ['UDPReceiveConnectionTimeout', 'udpReceiveConnectionTimeout', 250],
  ['UDPReceiveTimeout', 'udpReceiveTimeout', 1200],
  ['RTOFactor', 'rtoFactor', 1.5],
  ['RTOConstant', 'rtoConstant', 0],
  ['DisableRetransmitCountFactorInRTO', 'disableRetransmitCountFactorInRTO', true],
  ['FastRetransmit', 'fastRetransmit', false],
  ['SAckTransmitTimeout', 'sAckTransmitTimeout', 5],
  ['UseBandwidthEstimation', 'useBandwidthEstimation', true],
  ['InitialAssumedBandwidth', 'initialAssumedBandwidth', 800],
  ['UseCongestionControl', 'useCongestionControl', 'CongestionController'],
  [
    'TransmissionRateModulationInitialThreshold',
    'transmissionRateModulationInitialThreshold',
    5000,
  ],
  ['EnableXMitLogging', 'enableXMitLogging', true],
  ['EnableRecvLogging', 'enableRecvLogging', true],
  ['StatusNotificationAddress', 'statusNotificationAddress', '127.0.0.1'],
  ['LocalAddress', 'localAddress', '127.0.0.1'],
])('%s has no effect, and says why in a file and in code', async (key, option, value) => {
  const warnings = spyOnWarnings();
  const loaded = await load(`\n${key}=${value}`);
  expect(loaded).toEqual({
    warnings: [expect.stringContaining(`.conf:2: ${key}: ignored, because `)],
  });
  const why = loaded.warnings[0].split('because ')[1];
  expect(why).not.toContain('unknown');
  new Mocket({ ...loaded, [option]: value });
  expect(warnings()).toEqual([`the option ${option} is ignored, because ${why}`]);
});

test('the result can be passed or spread into either end', async () => {
  const options = await loadMocketOptions(
    pathToFileURL(fileOf('MTU=700\nWire=classic\nRTOFactor=2')),
  );
  const { client, peer } = await pair(options, { ...options, mtu: 800 });
  expect([client.wire, client.getMTU(), peer.getMTU()]).toEqual(['classic', 700, 800]);
});

const CLEAN = '# Café\nMTU=1200\nDisableKeepAlive=true\n';

test.each([
  ['a byte-order mark', `\ufeff${CLEAN}`],
  ['UTF-16LE', utf16le(`\ufeff${CLEAN}`)],
  ['UTF-16BE', utf16be(CLEAN)],
  ['Windows-1252', Buffer.from(CLEAN, 'latin1')],
  ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
  ['a loose hand', '\n\n\tmtu = 1200  # the radio\n  \n DISABLEKEEPALIVE=TRUE'],
])('a file with %s reads as a clean one', async (_, contents) => {
  expect(await load(contents)).toEqual({ mtu: 1200, disableKeepAlive: true, warnings: [] });
});

test('lines that do nothing each give a warning, in order', async () => {
  const { warnings, ...options } = await load(
    'MTU=500\nMinimum RTO=11\nx\nMaximumRTO=\nMTU=600\n__proto__=1',
  );
  expect(options).toEqual({ mtu: 600 });
  expect(warnings.map((warning) => warning.split('mockets.conf:')[1])).toEqual([
    '1: MTU: ignored, because line 5 sets it again',
    '2: Minimum RTO: ignored, because the key is unknown; did you mean minimumRTO?',
    '3: ignored: expected key=value, but found "x"',
    '4: MaximumRTO: ignored, because it has no value',
    '6: __proto__: ignored, because the key is unknown',
  ]);
});

test.each([
  ['MTU=9000', '"9000" is not allowed; expected a whole number of bytes from 256 to 2048'],
  ['ConnectTimeout=30.000', 'expected a whole number of milliseconds from 0 to'],
  ['KeepAliveTimeout=5s', 'expected a whole number of milliseconds from 1 to'],
  ['TransmitRateLimit=-1', 'expected a whole number of bytes a second from 0 up'],
  ['DisableKeepAlive=maybe', 'expected true or false'],
  ['RTOFactor=1,5', 'expected a number of 0 or more'],
  ['Wire=plain', 'expected auto, sealed or classic'],
  ['MaximumRTO=5\nMinimumRTO=10', 'expected 0, or at least the MinimumRTO of 10'],
  ['DTLS=true', 'DTLS is not supported'],
  ['dtls=required', 'expected true or false'],
  ['Credentials=alpha', 'in code, not in a file'],
])('%j is an error that names the file, line and key', async (text, cause) => {
  const file = fileOf(`# Settings\n${text}`);
  const error = await failureOf(loadMocketOptions(file));
  const key = text.split('=')[0];
  expect(error).toBeInstanceOf(ConfigError);
  expect(error).toMatchObject({ code: 'ERR_MOCKET_CONFIG', file, line: 2, key });
  expect(error.message).toContain(`${file}:2: ${key}: `);
  expect(error.message).toContain(cause);
});

test('every bad value is listed, and a secret is not repeated', async () => {
  const error = await failureOf(load('MTU=1\nResetSecret=hunter2'));
  expect(error.problems.map(({ key }) => key)).toEqual(['MTU', 'ResetSecret']);
  expect(error.message).not.toContain('hunter2');
});

test('a file that is missing or too large is refused, as is a path that is none', async () => {
  await expect(loadMocketOptions(`${fileOf('')}.absent`)).rejects.toThrow('cannot be read');
  await expect(load('#'.repeat(2 ** 20 + 1))).rejects.toThrow('the limit is 1 MiB');
  await expect(loadMocketOptions(0)).rejects.toThrow(TypeError);
});

const folder = sharedData('ihmc-conf');

test.skipIf(!folder)("IHMC's own files load", async () => {
  const names = readdirSync(folder).filter((name) => name.endsWith('.conf'));
  expect(names).toContain('mockets.ftdix.conf');
  for (const name of names) new Mocket(await loadMocketOptions(join(folder, name)));
  const options = await loadMocketOptions(join(folder, 'mockets.ftdix.conf'));
  expect(options).toEqual({ keepAliveTimeout: 7000, warnings: [] });
});
