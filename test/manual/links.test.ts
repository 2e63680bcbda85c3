import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Slugger from 'github-slugger';
import { expect, test } from 'vitest';
import { tokensIn } from './markdown.js';

const NOT_OURS = new Set(['.git', 'dist', 'node_modules', 'release', 'target', 'corpus']);

function pagesIn(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return NOT_OURS.has(entry.name) ? [] : pagesIn(path);
    return path.endsWith('.md') ? [path] : [];
  });
}

const plainText = ({ tokens, text }) => tokens?.map(plainText).join('') ?? text;

function anchorsOf(page) {
  const slugger = new Slugger();
  return tokensIn(page, 'heading').map((heading) => slugger.slug(plainText(heading)));
}

function relativeLinksIn(page) {
  const links = [...tokensIn(page, 'link'), ...tokensIn(page, 'image')];
  return links
    .filter(({ href }) => !URL.canParse(href))
    .map(({ href }) => {
      const [path, anchor] = href.split('#').map(decodeURIComponent);
      return { href, anchor, target: path ? join(dirname(page), path) : page };
    });
}

const PAGES = pagesIn('.');

test.each(PAGES)('the links in %s lead somewhere', (page) => {
  const broken = relativeLinksIn(page).filter(
    ({ target, anchor }) => !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor)),
  );
  expect(broken.map(({ href }) => href)).toEqual([]);
});

test('the README leads to every page of the manual', () => {
  const linked = relativeLinksIn('README.md').map(({ target }) => target);
  const manual = PAGES.filter((page) => dirname(page) === 'docs');
  expect(manual.length).toBeGreaterThan(0);
  expect(manual.filter((page) => !linked.includes(page))).toEqual([]);
});
