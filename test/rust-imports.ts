// Finds which file of a Rust crate uses which. It reads only what a build without tests compiles.

import { readFileSync } from 'node:fs';
import { posix } from 'node:path';

const COMMENT_OR_LITERAL =
  /\/\/.*|\/\*[\s\S]*?\*\/|r(#*)"[\s\S]*?"\1|"(?:\\[\s\S]|[^"\\])*"|'(?:\\.|[^'\\])'/g;
const FOR_TESTS = /#\[cfg\((?:test|any\(test,[^\]]*)\)\]/;
const MOD = /((?:#\[[^\]]*\]\s*)*)(?:pub(?:\([^)]*\))? )?\bmod (\w+);/g;
const USE = /\buse ([^;]+);/g;
const PATH = /(?<![\w:])\w+(?:::\w+)+/g;

/** Without comments, items that are for tests, and literals other than the names of source files. */
function productionCode(source) {
  let code = source.replace(COMMENT_OR_LITERAL, (text) =>
    /^"[\w/]+\.rs"$/.test(text) ? text : '',
  );
  for (let found = code.match(FOR_TESTS); found; found = code.match(FOR_TESTS)) {
    const rest = code.slice(found.index + found[0].length);
    code = code.slice(0, found.index) + rest.slice(lengthOfItem(rest));
  }
  return code;
}

/** Of the item, statement or field with which `code` begins. */
function lengthOfItem(code) {
  const isField = /^\s*(?:pub(?:\([^)]*\))? )?\w+:[^:]/.test(code);
  let depth = 0;
  for (const { 0: mark, index } of code.matchAll(/[{[(]|[)\]}]|[;,]/g)) {
    if ('{[('.includes(mark)) depth++;
    if (')]}'.includes(mark)) depth--;
    if (depth < 0) return index;
    if (depth === 0 && (isField ? ',' : ';}').includes(mark)) return index + 1;
  }
  return code.length;
}

/** Turns `a::{b, c::{d as e}}` into the names `b` and `e`, each with its whole path. */
function flatten(tree) {
  const names = [];
  const prefixes = [[]];
  for (const [, text, mark] of `${tree},`.matchAll(/([^{},]*)([{},])/g)) {
    const [written, alias] = text.trim().split(/\s+as\s+/);
    const path = [...prefixes.at(-1), ...written.split('::').filter(Boolean)];
    if (written === 'self') path.pop();
    if (mark === '{') prefixes.push(path);
    else if (written) names.push({ name: alias ?? path.at(-1), path });
    if (mark === '}') prefixes.pop();
  }
  return names;
}

/** A module and all below it. One with a file for each platform appears once for each. */
function load(read, file, path, parent) {
  const code = productionCode(read(file));
  const uses = Array.from(code.matchAll(USE), ([, tree]) => flatten(tree)).flat();
  const module = { file, path, parent, uses, body: code.replace(USE, ''), children: [] };
  const folder = file.replace(/(^|\/)(lib|mod)\.rs$|\.rs$/, '');
  for (const [, attributes, name] of code.matchAll(MOD)) {
    const named = attributes.match(/[\w/]+\.rs/g)?.map((it) => posix.join(posix.dirname(file), it));
    const usual = [`${name}.rs`, `${name}/mod.rs`].map((it) => posix.join(folder, it));
    for (const child of named ?? [usual.find((it) => read(it) !== undefined)]) {
      module.children.push(load(read, child, [...path, name], module));
    }
  }
  return module;
}

const rootOf = (module) => (module.parent ? rootOf(module.parent) : module);
const withDescendants = (module) => [module, ...module.children.flatMap(withDescendants)];

/** The modules that `name` leads to from within `module`, through any re-exports. */
function lookUp(module, name, seen = new Set()) {
  if (name === 'crate') return [rootOf(module)];
  if (name === 'super') return module.parent ? [module.parent] : [];
  if (name === 'self') return [module];
  const children = module.children.filter(({ path }) => path.at(-1) === name);
  if (children.length > 0) return children;
  const uses = module.uses.filter((use) => !seen.has(use));
  const follow = (use, path) => resolve(module, path, new Set(seen).add(use));
  const named = uses.find((use) => use.name === name);
  if (named) return follow(named, named.path);
  const definition = new RegExp(`\\b(?:struct|enum|trait|type|fn|const|static|mod) ${name}\\b`);
  if (definition.test(module.body)) return [{ ...module, isItem: true }];
  return uses
    .filter((use) => use.name === '*')
    .flatMap((use) => follow(use, [...use.path.slice(0, -1), name]));
}

/** Where what `path` names is defined. Nothing, if that is another crate. */
function resolve(module, path, seen = new Set()) {
  return path.reduce(
    (places, name) => places.flatMap((it) => (it.isItem ? [it] : lookUp(it, name, seen))),
    [module],
  );
}

function pathsIn({ uses, body }) {
  const inline = (body.match(PATH) ?? []).map((path) => path.split('::'));
  const named = uses.filter(({ name }) => name !== '*').map(({ path }) => path);
  const hasGlob = named.length < uses.length;
  const globbed = hasGlob ? [...new Set(body.match(/(?<![\w.:])[A-Za-z_]\w*/g))] : [];
  return [...named, ...inline, ...globbed.map((name) => [name])];
}

/** Reads files from a folder, and gives undefined for one that is not there. */
export function readerOf(folder) {
  return (file) => {
    try {
      return readFileSync(posix.join(folder, file), 'utf8');
    } catch (error) {
      if (error.code !== 'ENOENT') throw error;
    }
  };
}

/** The crate's modules, and each import between two of them. A module is `{ file, path }`. */
export function readCrate(read) {
  const modules = withDescendants(load(read, 'lib.rs', [], undefined));
  const imports = modules.flatMap((from) => {
    const places = pathsIn(from).flatMap((path) => resolve(from, path));
    const used = new Set(places.map(({ path }) => path));
    return modules.filter((to) => to !== from && used.has(to.path)).map((to) => ({ from, to }));
  });
  return { modules, imports };
}
