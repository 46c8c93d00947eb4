/**
 * Reads the tokens that differ in PostgreSQL: its string forms, nested comments, and operators made of arbitrary
 * symbols.
 */

import type { TokenType } from 'chevrotain';
import type { DialectToken } from '../../../../parser/dialect.js';
import { PRECEDENCE } from '../../../../parser/precedence.js';
import * as T from '../../../../parser/tokens.js';
import type { ScriptSyntax } from '../../../token-reader.js';
import { unescaped } from '../../escapes.js';

const DOLLAR_TAG = /\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/y;
const OPERATOR = /(?:(?!--|\/\*)[-+*/<>=~!@#%^&|`?])+/y;
const UNICODE_ESCAPER = /\s*uescape\s*'(.)'/iy;
/** Genmai's keywords that are ordinary names in PostgreSQL. */
const PLAIN_WORD = /(?:regexp|unset|glob|raise|against)(?![\w$\u0080-\uffff])/iy;
/** `pg_dump --quote-all-identifiers` quotes a function in FROM, where the inherited grammar rejects double quotes. */
const TABLE_FUNCTION = /"(?:unnest|generate_series|jsonb?_\w+)"\(/y;
const SYMBOLS = new Map([
  ['*', T.Star],
  ['=', T.Equals],
  ['-', T.Minus],
  ['+', T.Prefix],
  ['~', T.Prefix],
  ['@', T.Prefix],
]);

export const POSTGRES_SYNTAX: ScriptSyntax = { name: 'postgres', precedence: PRECEDENCE, readToken, unclosedAt };

/** PostgreSQL lowercases only the ASCII letters of an unquoted name. */
export function foldUnquoted(word: string): string {
  return word.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

function matchAt(pattern: RegExp, text: string, offset: number): RegExpExecArray | null {
  pattern.lastIndex = offset;
  return pattern.exec(text);
}

function readToken(text: string, offset: number): DialectToken | undefined {
  const [first, second] = [text[offset], text[offset + 1]];
  if (first === "'") return quoted(T.SingleQuoted, text, offset);
  if (first === '"') return quoted(matchAt(TABLE_FUNCTION, text, offset) ? T.Backticked : T.DoubleQuoted, text, offset);
  if (first === '$') return dollarQuoted(text, offset);
  if (first === '/' && second === '*') {
    const { end, depth } = comment(text, offset);
    return depth === 0 ? { end } : undefined;
  }
  if (second === "'") return prefixedString(text, offset);
  if (second === '&' && first.toLowerCase() === 'u') return unicodeQuoted(text, offset);
  const word = matchAt(PLAIN_WORD, text, offset)?.[0];
  return word === undefined ? operator(text, offset) : { type: T.Identifier, end: offset + word.length };
}

function quoted(type: TokenType, text: string, offset: number): Required<DialectToken> | undefined {
  const quote = text[offset];
  for (let at = text.indexOf(quote, offset + 1); at >= 0; at = text.indexOf(quote, at + 2)) {
    if (text[at + 1] !== quote)
      return { type, end: at + 1, value: text.slice(offset + 1, at).replaceAll(quote + quote, quote) };
  }
  return undefined;
}

function prefixedString(text: string, offset: number): DialectToken | undefined {
  const prefix = text[offset].toLowerCase();
  if (prefix === 'e') return escapedString(text, offset);
  if (!'nbx'.includes(prefix)) return operator(text, offset);
  const token = quoted(T.SingleQuoted, text, offset + 1);
  if (token === undefined || prefix === 'b') return token;
  // N'…' has the type CHAR, which ignores trailing spaces. X'…' is a bit string.
  if (prefix === 'n') return { ...token, value: token.value.replace(/ +$/, '') };
  return {
    ...token,
    value: [...token.value].map((digit) => Number(`0x${digit}`).toString(2).padStart(4, '0')).join(''),
  };
}

function escapedString(text: string, offset: number): DialectToken | undefined {
  for (let at = offset + 2; at < text.length; at++) {
    if (text[at] === '\\' || text.startsWith("''", at)) at++;
    else if (text[at] === "'") {
      const body = text.slice(offset + 2, at).replace(/\\.|''/gs, (pair) => (pair === "''" ? "'" : pair));
      return { type: T.SingleQuoted, end: at + 1, value: unescaped(body) };
    }
  }
  return undefined;
}

/** `U&'d\0061t'` or `U&"d!0061t" UESCAPE '!'`. */
function unicodeQuoted(text: string, offset: number): DialectToken | undefined {
  const quote = text[offset + 2];
  if (quote !== "'" && quote !== '"') return undefined;
  const token = quoted(quote === "'" ? T.SingleQuoted : T.DoubleQuoted, text, offset + 2);
  if (token === undefined) return undefined;
  const [clause = '', escaper = '\\'] = matchAt(UNICODE_ESCAPER, text, token.end) ?? [];
  const mark = `\\u{${escaper.charCodeAt(0).toString(16)}}`;
  const escapes = new RegExp(`${mark}(?:${mark}|([\\da-f]{4})|\\+((?:0[\\da-f]|10)[\\da-f]{4}))`, 'giu');
  const value = token.value.replace(escapes, (_, short?: string, long?: string) =>
    short || long ? String.fromCodePoint(Number(`0x${short ?? long}`)) : escaper,
  );
  return { type: token.type, end: token.end + clause.length, value };
}

function dollarQuoted(text: string, offset: number): DialectToken | undefined {
  const tag = matchAt(DOLLAR_TAG, text, offset)?.[0];
  if (tag === undefined) return undefined;
  const close = text.indexOf(tag, offset + tag.length);
  if (close < 0) return undefined;
  return { type: T.SingleQuoted, end: close + tag.length, value: text.slice(offset + tag.length, close) };
}

/** Comments nest. `depth` is how many are still open where the text ends. */
function comment(text: string, offset: number): { end: number; depth: number } {
  let depth = 0;
  for (let at = offset; at < text.length; at++) {
    if (text.startsWith('/*', at)) depth++;
    else if (text.startsWith('*/', at)) depth--;
    else continue;
    at++;
    if (depth === 0) return { end: at + 1, depth };
  }
  return { end: text.length, depth };
}

/** An operator may end in `+` or `-` only if it contains one of the rarer symbols. So `a<-1` means `a < -1`. */
function operator(text: string, offset: number): DialectToken | undefined {
  const run = matchAt(OPERATOR, text, offset)?.[0];
  if (run === undefined) return undefined;
  const symbol = /[~!@#%^&|`?]/.test(run) ? run : run.replace(/(?<=.)[-+]+$/, '');
  return { type: SYMBOLS.get(symbol) ?? T.Infix, end: offset + symbol.length };
}

function unclosedAt(text: string, offset: number): string | undefined {
  if (text.startsWith('/*', offset)) return '/* '.repeat(comment(text, offset).depth) || undefined;
  return dollarQuoted(text, offset) === undefined ? matchAt(DOLLAR_TAG, text, offset)?.[0] : undefined;
}
