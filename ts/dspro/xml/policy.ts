import type * as z from 'zod';
import { parseDecimal, quote, type TextSource } from '../../config/index.js';
import type { Policy } from '../policy.js';
import { rankValue, weight } from '../validate.js';
import { type Element, type ParseOptions, parseDocument } from './document.js';

/** Reads a `<RankerPolicy>` document. */
export function parsePolicy(source: TextSource, options: ParseOptions = {}): Policy {
  const root = parseDocument(source, options, 'RankerPolicy');
  root.allowOnly('Type', 'Attribute', 'Weight', 'Match');

  const type = root.one('Type');
  if (!/^(static|1)$/i.test(type.text)) {
    throw type.error(`${quote(type.text)} is not allowed; expected Static`);
  }
  return {
    type: 'static',
    attribute: root.textOf('Attribute'),
    weight: numberIn(root.one('Weight'), weight),
    matches: root.all('Match').map((match) => {
      match.allowOnly('Value', 'Rank');
      return { value: match.textOf('Value'), rank: numberIn(match.one('Rank'), rankValue) };
    }),
  };
}

function numberIn(element: Element, schema: z.ZodNumber): number {
  const { data, error } = schema.safeParse(parseDecimal(element.text));
  if (error === undefined) return data;
  throw element.error(
    `${quote(element.text)} is not allowed; expected ${error.issues[0]?.message}`,
  );
}
