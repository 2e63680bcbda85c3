import { attributeOf, type Metadata, presentText } from '../metadata.js';

const CODE_LENGTH = 15;
const SYMBOL_CODE = /^[SGWIMOE-][PUAFNSHJKGWMDLO-][PAGSUFX-][AP-].{10}[AECGNSX*-]$/;
const TEMPLATE = /^[SGWIMOE*-][PUAFNSHJKGWMDLO*-][PAGSUFX*-][AP*-].{10}[AECGNSX*-]$/;

/** What a message says it is: a MIL-STD-2525 code, or any other name. */
export function symbolOf(metadata: Metadata, attribute: string): string | undefined {
  return presentText(attributeOf(metadata, attribute)) ?? presentText(metadata.Node_Type);
}

/** Friend, hostile and so on: a symbol code's second letter. */
export function affiliationOf(symbol: string | undefined): string | undefined {
  return symbol !== undefined && SYMBOL_CODE.test(symbol) ? symbol[1] : undefined;
}

/** Ranges of influence: by template for symbol codes, by exact name for anything else. */
export class InfluenceTable {
  readonly #byName: ReadonlyMap<string, number>;
  /** The most specific first. */
  readonly #templates: readonly { template: string; range: number }[];

  constructor(ranges: Readonly<Record<string, number>>) {
    this.#byName = new Map(Object.entries(ranges));
    this.#templates = Object.entries(ranges)
      .map(([key, range]) => ({
        template: key.endsWith('*') ? key.padEnd(CODE_LENGTH, '*') : key,
        range,
      }))
      .filter(({ template }) => TEMPLATE.test(template))
      .sort((a, b) => a.template.split('*').length - b.template.split('*').length);
  }

  rangeOf(metadata: Metadata, symbolAttribute: string): number {
    const symbol = this.#byName.size > 0 ? symbolOf(metadata, symbolAttribute) : undefined;
    if (symbol === undefined) return 0;
    if (!SYMBOL_CODE.test(symbol)) return this.#byName.get(symbol) ?? 0;
    return this.#templates.find(({ template }) => matches(template, symbol))?.range ?? 0;
  }
}

function matches(template: string, code: string): boolean {
  for (let i = 0; i < CODE_LENGTH; i++) {
    if (template[i] !== code[i] && template[i] !== '*' && code[i] !== '*') return false;
  }
  return true;
}
