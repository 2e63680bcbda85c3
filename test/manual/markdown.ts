import { readFileSync } from 'node:fs';
import { marked } from 'marked';

/** A page's tokens of one type, at any depth. */
export function tokensIn(page, type) {
  const found = [];
  marked.walkTokens(marked.lexer(readFileSync(page, 'utf8')), (token) => {
    if (token.type === type) found.push(token);
  });
  return found;
}
