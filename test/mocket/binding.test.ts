// What Rust and TypeScript each declare for themselves, held equal.

import { readFileSync } from 'node:fs';
import { Mocket } from 'mockets';
import { describe, expect, onTestFinished, test } from 'vitest';
import { addon, SUBMIT_STATUSES } from '../../dist/mocket/addon.js';
import { MAX_TOKEN_BYTES } from '../../dist/mocket/credentials.js';
import { failure } from '../../dist/mocket/errors.js';
import { DEFAULT_SETTINGS, MAX_MTU, MIN_MTU } from '../../dist/mocket/options.js';
import { RELIABLE, SEQUENCED } from '../../dist/mocket/params.js';
import { MESSAGE_OVERHEAD } from '../../dist/mocket/send-half.js';
import { Socket } from '../../dist/mocket/socket.js';
import { EVENT_COLUMNS, EVENT_KINDS } from '../../dist/mocket/socket-events.js';
import * as staging from '../../dist/mocket/staging.js';
import { DEFAULTS } from '../../dist/sim/shape.js';
import { HOST, listen, pair } from './helpers.js';

const { mirrored } = addon;

const declarations = (file) => readFileSync(`dist/${file}.d.ts`, 'utf8');
const sorted = (names) => [...names].sort();

function membersOf(file, name) {
  const [, body] = declarations(file).match(new RegExp(`interface ${name}\\b.*\\{([^]*?)\\n\\}`));
  return sorted(Array.from(body.matchAll(/^ {4}(?:readonly )?(\w+)\??[(:]/gm), ([, key]) => key));
}

/** The strings of the union that follows `start`. */
function unionOf(file, start) {
  const line = declarations(file).split(start)[1].split(';')[0];
  return sorted(line.match(/(?<=')[\w-]+(?=')/g));
}

const variants = (of) => Object.getOwnPropertyNames(of).map((name) => [name, of[name]]);
const valuesOf = (of) => sorted(variants(of).map(([, value]) => value));

/** The keys of `object` that `use` reads. */
function keysRead(object, use) {
  const keys = new Set();
  const get = (target, key) => {
    keys.add(key);
    return target[key];
  };
  use(new Proxy(object, { get }));
  return sorted(keys);
}

test('the numbers', () => {
  const { REPLACES, REPORTS_OUTCOME, HAS_TIMES, PAYLOAD_APART, IS_LIST } = staging;
  const { MAX_TOKEN, ...rest } = mirrored;
  expect(Object.fromEntries(variants(rest).filter(([, it]) => typeof it === 'number'))).toEqual({
    ...{ RELIABLE, SEQUENCED, REPLACES, REPORTS_OUTCOME, HAS_TIMES, PAYLOAD_APART, IS_LIST },
    ...{ EVENT_COLUMNS, MESSAGE_OVERHEAD, MIN_MTU, MAX_MTU },
  });
  // A step of authentication is one byte and a token.
  expect(MAX_TOKEN).toBe(1 + MAX_TOKEN_BYTES);
});

test.each([
  ['EventKind', EVENT_KINDS],
  ['SubmitStatus', SUBMIT_STATUSES],
])('the numbering of %s', (name, list) => {
  const capitalised = list.map((word, index) => [word[0].toUpperCase() + word.slice(1), index]);
  expect(variants(mirrored[name])).toEqual(capitalised);
});

test('the words for a wire and for a limit', () => {
  expect(valuesOf(mirrored.WireOption)).toEqual(unionOf('mocket/options', ' wire:'));
  expect(valuesOf(mirrored.LimitedBy)).toEqual(unionOf('mocket/statistics', 'type Limit ='));
});

test.each(valuesOf(mirrored.Reason))("the engine's reason %s has an error code", (reason) => {
  expect(failure(reason, '').code).toMatch(/^ERR_MOCKET_/);
});

test('the engine reads every option but those that TypeScript acts on, and no other', () => {
  const ownedByTypeScript = [
    'connectTimeout',
    'backlog',
    'targetName',
    'authorize',
    'authenticationTimeout',
  ];
  const read = keysRead(DEFAULT_SETTINGS, (settings) => Socket.bind(HOST, 0, settings).disown());
  expect(sorted([...read, ...ownedByTypeScript])).toEqual(membersOf('mocket/options', 'Settings'));
});

test('the statistics have the declared members, of the same types as before connecting', async () => {
  const typesOf = (mocket) =>
    Object.entries(mocket.getStatistics().toJSON()).map(([key, value]) => [key, typeof value]);
  const types = typesOf((await pair()).client);
  expect(types).toEqual(typesOf(new Mocket()));
  expect(sorted(types.map(([key]) => key))).toEqual(membersOf('mocket/statistics', 'Figures'));
});

test("a socket's counts have the declared members", async () => {
  const socket = Socket.bind(HOST, 0, DEFAULT_SETTINGS);
  const handle = socket.native.connect(HOST, (await listen()).port, 0);
  onTestFinished(() => {
    socket.release(handle);
    socket.disown();
  });
  await new Promise((resolve) => socket.attach(handle, resolve));
  const [overall] = socket.native.counts(handle, 0, 0);
  expect(sorted(['tag', ...Object.keys(overall)])).toEqual(membersOf('mocket/addon', 'Counts'));
  expect(sorted(Object.keys(socket.native.discards()))).toEqual(
    membersOf('mocket/addon', 'DiscardCounts'),
  );
});

test("the relay's shape and traffic have the declared members", async () => {
  const { port } = await listen();
  const relay = new addon.Relay(HOST, port, 1);
  onTestFinished(() => relay.close());
  expect(keysRead(DEFAULTS, (change) => relay.reshape([change]))).toEqual(
    sorted([...membersOf('sim/shape', 'LinkShape'), 'directions', 'at']),
  );
  expect(
    keysRead(DEFAULTS.policer, (policer) => relay.reshape([{ ...DEFAULTS, policer }])),
  ).toEqual(membersOf('sim/shape', 'Policer'));
  expect(sorted(Object.keys(relay.traffic()[0]))).toEqual(membersOf('sim/index', 'Traffic'));
});

describe('the methods', () => {
  test.each([
    ['Socket', 'addon', 'NativeSocket'],
    ['Driver', 'addon', 'NativeDriver'],
    ['Relay', 'addon', 'NativeRelay'],
    ['GssPrincipal', 'native-kerberos', 'GssPrincipal'],
    ['GssInitiator', 'native-kerberos', 'GssInitiator'],
    ['GssContext', 'native-kerberos', 'GssContext'],
  ])('of %s', (name, file, declared) => {
    const methods = Object.getOwnPropertyNames(addon[name].prototype);
    const isHere = (method) => method !== 'joinEventLoop' || process.platform === 'linux';
    expect(sorted(methods.filter((method) => method !== 'constructor'))).toEqual(
      membersOf(`mocket/${file}`, declared).filter(isHere),
    );
  });
});
