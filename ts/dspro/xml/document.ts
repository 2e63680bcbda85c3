import { parseXml, type XmlDocument, XmlElement, XmlError } from '@rgrove/parse-xml';
import { ConfigError, decodeText, printable, type TextSource } from '../../config/index.js';

const MAX_DEPTH = 32;

export interface ParseOptions {
  /** The name that errors give. */
  readonly file?: string | undefined;
}

interface Document extends ParseOptions {
  readonly text: string;
}

/** An element whose complaints name its file and line. */
export class Element {
  readonly #node: XmlElement;
  readonly #document: Document;

  constructor(node: XmlElement, document: Document) {
    this.#node = node;
    this.#document = document;
  }

  get name(): string {
    return this.#node.name;
  }

  get text(): string {
    this.allowOnly();
    return this.#node.text.trim();
  }

  /** Refuses other children: skipping a misspelt one would quietly change the meaning. */
  allowOnly(...names: string[]): void {
    const stranger = childElements(this.#node).find(({ name }) => !names.includes(name));
    if (stranger === undefined) return;
    const allowed = names.map((name) => `<${name}>`).join(', ') || 'text';
    throw new Element(stranger, this.#document).error(
      `is not allowed in <${this.name}>; expected ${allowed}`,
    );
  }

  all(name: string): Element[] {
    return childElements(this.#node)
      .filter((child) => child.name === name)
      .map((child) => new Element(child, this.#document));
  }

  one(name: string): Element {
    const [first, second] = this.all(name);
    if (first === undefined) throw this.error(`has no <${name}>`);
    if (second !== undefined) throw second.error(`may appear only once in <${this.name}>`);
    return first;
  }

  /** The text of a child that must be there and must not be empty. */
  textOf(name: string): string {
    const child = this.one(name);
    if (child.text === '') throw child.error('is empty');
    return child.text;
  }

  error(message: string): ConfigError {
    const { file, text } = this.#document;
    const line = text.slice(0, this.#node.start).split('\n').length;
    return new ConfigError({ file, line, key: `<${this.name}>`, message });
  }
}

/** Decodes a file that may be XML, and so may declare its encoding. */
export function decodeMarkup(source: TextSource, { file }: ParseOptions): string {
  return decodeText(source, {
    file,
    declaredEncoding: (head) => /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']*)/.exec(head)?.[1],
  });
}

export function isXml(text: string): boolean {
  return text.trimStart().startsWith('<');
}

/** The root element. Entities that a document defines are never expanded, and nothing is fetched. */
export function parseDocument(source: TextSource, options: ParseOptions, root?: string): Element {
  // The declaration has served its purpose, and XML would forbid the blank lines people put above it.
  const text = decodeMarkup(source, options).replace(/^\s*<\?xml\s[^>]*\?>/, (declaration) =>
    declaration.replace(/[^\n]/g, ''),
  );
  const element = new Element(parse(text, options.file), { ...options, text });
  if (root !== undefined && element.name !== root) {
    throw element.error(`is the wrong root element; expected <${root}>`);
  }
  return element;
}

function parse(text: string, file: string | undefined): XmlElement {
  const tooDeep = { file, message: `nests elements too deeply: the limit is ${MAX_DEPTH} levels` };
  let document: XmlDocument;
  try {
    document = parseXml(text, { includeOffsets: true });
  } catch (cause) {
    // The parser recurses, so absurd nesting ends at once in a stack overflow.
    if (cause instanceof RangeError) throw new ConfigError(tooDeep);
    if (!(cause instanceof XmlError)) throw cause;
    const fault = printable(cause.message.replace(/ \(line \d+[\s\S]*/, '').slice(0, 200));
    const note = fault.includes('entity') ? ' (entities are off, but for the five of XML)' : '';
    const message = `is not well-formed XML: ${fault}${note}`;
    throw new ConfigError({ file, line: cause.line, message }, { cause });
  }
  const root = document.root as XmlElement;
  if (isDeeperThan(MAX_DEPTH, root)) throw new ConfigError(tooDeep);
  return root;
}

function isDeeperThan(levels: number, node: XmlElement): boolean {
  return levels === 0 || childElements(node).some((child) => isDeeperThan(levels - 1, child));
}

function childElements(node: XmlElement): XmlElement[] {
  return node.children.filter((child) => child instanceof XmlElement);
}
