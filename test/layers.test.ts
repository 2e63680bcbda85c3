import { describe, expect, test } from 'vitest';
import { readCrate, readerOf } from './rust-imports.js';

/** Each crate's modules, lowest layer first. A module may import only from layers below its own. */
const LAYERS = {
  'mockets-proto': [
    ['time', 'error', 'config', 'route', 'message'],
    ['codec', 'collections', 'erasure', 'stats'],
    ['event', 'payload'],
    ['send', 'recv'],
    ['packet'],
    ['recovery', 'congestion', 'mtu'],
    ['path'],
    ['repair'],
    ['state'],
    ['wire'],
    ['handshake', 'connection'],
    ['endpoint'],
    ['bench'],
  ],
  'mockets-io': [
    ['sync', 'event', 'inline_policy', 'sendmmsg_batch'],
    ['transmitter'],
    ['udp'],
    ['hub'],
    ['socket'],
    ['io_thread', 'inline_receiver'],
    ['driver'],
  ],
  'mockets-node': [
    ['convert', 'mirrored', 'event_loop', 'gss'],
    ['options'],
    ['batch', 'event', 'statistics', 'relay'],
    ['socket'],
    ['driver'],
  ],
};

const describeImport = ({ from, to }) => `${from.file} -> ${to.file}`;

/** The root is above every layer, so nothing may use what it defines. */
function upwardImports({ imports }, layers) {
  const layerOf = ({ path: [top] }) =>
    top === undefined ? layers.length : layers.findIndex((layer) => layer.includes(top));
  return imports
    .filter(({ from, to }) => from.path[0] !== to.path[0] && layerOf(to) >= layerOf(from))
    .map(describeImport);
}

/**
 * The imports that are part of a cycle between siblings, at any depth. A folder counts as one
 * sibling. A module and its own parent may use each other.
 */
function cyclicImports({ imports }) {
  const edges = imports.flatMap((it) => {
    const fork = it.from.path.findIndex((name, depth) => name !== it.to.path[depth]);
    if (fork < 0 || fork >= it.to.path.length) return [];
    const [source, target] = [it.from, it.to].map(({ path }) => path.slice(0, fork + 1).join('::'));
    return [{ ...it, source, target }];
  });
  const reachableFrom = (start) => {
    const reached = new Set([start]);
    for (const name of reached) {
      for (const { source, target } of edges) if (source === name) reached.add(target);
    }
    return reached;
  };
  return edges
    .filter(({ source, target }) => reachableFrom(target).has(source))
    .map(describeImport);
}

describe.each(Object.entries(LAYERS))('%s', (name, layers) => {
  const crate = readCrate(readerOf(`crates/${name}/src`));

  test('every module has one layer', () => {
    const tops = crate.modules.filter(({ path }) => path.length === 1).map(({ path }) => path[0]);
    expect(layers.flat().sort()).toEqual(tops.sort());
  });

  test('imports point down', () => {
    expect(crate.imports.length).toBeGreaterThan(layers.length);
    expect(upwardImports(crate, layers)).toEqual([]);
  });

  test('no modules import each other in a circle', () => {
    expect(cyclicImports(crate)).toEqual([]);
  });
});

describe('the check', () => {
  const crateWith = (files) => {
    const all = {
      'lib.rs': 'mod high; mod low; pub use high::{High as Top};',
      'high/mod.rs': 'mod a; mod b; pub(crate) use a::A; use b::B; pub struct High;',
      'high/a.rs': 'use super::High; pub struct A;',
      'high/b.rs': 'use super::A; pub struct B;',
      'low.rs': '',
      ...files,
    };
    return readCrate((file) => all[file]);
  };
  const upward = (low) => upwardImports(crateWith({ 'low.rs': low }), [['low'], ['high']]);

  test.each([
    'use crate::high::High;',
    'use super::high::High;',
    'use crate::{low::{self}, high::{High as H}};',
    'use crate::Top;',
    'use crate::high::*; fn f(_: High) {}',
    'fn f() { crate::high::High::new(); }',
    `const QUOTE: char = '"'; #[cfg(test)] use a::{b, c}; use crate::Top; const S: &str = "";`,
  ])('sees the upward import in %s', (code) => {
    expect(upward(code)).toEqual(['low.rs -> high/mod.rs']);
  });

  test.each([
    '/// See [`crate::high::High`].',
    'const TEXT: &str = "crate::high::High";',
    '#[cfg(test)] mod tests { fn f() {} use crate::Top; }',
    'use other::high::High;',
  ])('sees none in %s', (code) => {
    expect(upward(code)).toEqual([]);
  });

  test.each(['use super::b::B;', 'use super::B;', 'fn f(_: crate::high::B) {}'])(
    'sees the circle that %s closes between siblings',
    (code) => {
      expect(cyclicImports(crateWith({}))).toEqual([]);
      expect(cyclicImports(crateWith({ 'high/a.rs': `${code} pub struct A;` }))).toEqual([
        'high/a.rs -> high/b.rs',
        'high/b.rs -> high/a.rs',
      ]);
    },
  );
});
