/**
 * The token types and the lexer.
 *
 * Words belong to nested categories, so that a rule can say how restrictive it is: every `Alias` is a `Name`, and every
 * `Name` is a `Word`. A keyword's category comes from its group in `keywords.ts`.
 */

import { createToken, type IToken, type TokenType } from 'chevrotain';
import { shortcut } from '../runtime/shortcuts.js';
import type { Dialect } from './dialect.js';
import { CLAUSE_WORDS, KEYWORDS, type Keyword, RESERVED } from './keywords.js';

function category(name: string, label: string, categories: TokenType[] = []): TokenType {
  return createToken({ name, label, categories });
}

/** Any word at all. */
export const Word = category('Word', 'a name');
/** A word that is not reserved. */
export const Name = category('Name', 'a name', [Word]);
/** A word that can be an alias without AS. */
export const Alias = category('Alias', 'a name', [Name]);
/** A symbol between two operands. */
export const Infix = category('Infix', 'an operator');
/** A symbol before one operand. */
export const Prefix = category('Prefix', 'an operator');

function symbol(text: string, ...categories: TokenType[]): TokenType {
  return createToken({ name: text, label: `"${text}"`, pattern: text, categories });
}

function token(name: string, label: string, pattern: RegExp, ...categories: TokenType[]): TokenType {
  return createToken({ name, label, pattern: new RegExp(pattern, 'y'), categories });
}

// Names may be in any script, so every non-ASCII character is a letter, except spaces and typographic punctuation.
const LETTER = 'A-Za-z_\\u00aa-\\u1fff\\u200c\\u200d\\u2070-\\u2fff\\u3001-\\ufefe\\uff00-\\uffff';
const WORD = `[${LETTER}][${LETTER}0-9$]*`;
// An underscore is allowed between two digits.
const DIGITS = '\\d+(?:_\\d+)*';
const HEX_DIGITS = '[\\da-fA-F]+(?:_[\\da-fA-F]+)*';
export const BARE_NAME = new RegExp(`^${WORD}$`);

export const Identifier = token('Identifier', 'a name', new RegExp(WORD), Alias);
export const Backticked = token('Backticked', 'a name', /`[^`]*(?:``[^`]*)*`/, Alias);
export const SingleQuoted = token('SingleQuoted', 'a string', /'[^']*(?:''[^']*)*'/);
export const DoubleQuoted = token('DoubleQuoted', 'a string', /"[^"\\]*(?:(?:\\[\s\S]|"")[^"\\]*)*"/);
export const EscapedText = token('EscapedText', 'a string', /[eE]'[^'\\]*(?:(?:\\[\s\S]|'')[^'\\]*)*'/);
export const HexBlob = token('HexBlob', 'a blob', /[xX]'[^']*'/);
export const Numeral = token(
  'Numeral',
  'a number',
  new RegExp(
    `(?:0[xX]${HEX_DIGITS}|(?:${DIGITS}(?:\\.(?:${DIGITS})?)?|\\.${DIGITS})(?:[eE][+-]?${DIGITS})?)(?![\\w.])`,
  ),
);
export const Parameter = token('Parameter', 'a parameter', new RegExp(`\\?\\d*|\\$[${LETTER}0-9]+|@${WORD}`));

export const Ellipsis = symbol('...');
export const Dot = symbol('.');
export const Comma = symbol(',');
export const Semicolon = symbol(';');
export const DoubleColon = symbol('::');
export const Colon = symbol(':');
export const OpenParenthesis = symbol('(');
export const CloseParenthesis = symbol(')');
export const OpenBracket = symbol('[');
export const CloseBracket = symbol(']');
export const OpenBrace = symbol('{');
export const CloseBrace = symbol('}');
export const Star = symbol('*', Infix);
export const Equals = symbol('=', Infix);
export const Minus = symbol('-', Infix, Prefix);

export const Skipped = token(
  'Skipped',
  'a space',
  /[ \t\n\r\f\v\u00a0\u2000-\u200b\u2028\u2029\u3000\ufeff]+|--[^\n\r]*|\/\*[\s\S]*?\*\//,
);

const LEXED = [
  Skipped,
  HexBlob,
  EscapedText,
  Identifier,
  Numeral,
  SingleQuoted,
  DoubleQuoted,
  Backticked,
  Parameter,
  Ellipsis,
  Dot,
  Comma,
  Semicolon,
  DoubleColon,
  Colon,
  OpenParenthesis,
  CloseParenthesis,
  OpenBracket,
  CloseBracket,
  OpenBrace,
  CloseBrace,
  // In `a<@b`, the `@` starts a parameter.
  token('<@', '"<@"', new RegExp(`<@(?![${LETTER}])`), Infix),
  ...[
    '->>',
    '->',
    '#>>',
    '#>',
    '#-',
    '@>',
    '!~*',
    '~*',
    '||',
    '<<',
    '>>',
    '<=',
    '>=',
    '<>',
    '!=',
    '!~',
    '==',
    '=~',
    '<',
    '>',
    '%',
    '&',
    '|',
    '^',
  ].map((text) => symbol(text, Infix)),
  token('/', '"/"', /\/(?!\*)/, Infix),
  Star,
  Equals,
  Minus,
  symbol('+', Infix, Prefix),
  symbol('~', Infix, Prefix),
];

function categoryOf(word: Keyword): TokenType {
  if ((RESERVED as readonly string[]).includes(word)) return Word;
  return (CLAUSE_WORDS as readonly string[]).includes(word) ? Name : Alias;
}

// These are plain objects, which the parser's constructor completes in one pass. `createToken` would process the
// categories again for every keyword, which slows start-up.
const keywordTokens = new Map<string, TokenType>(
  KEYWORDS.map((word) => [word, { name: word, LABEL: word, CATEGORIES: [categoryOf(word)] }]),
);
export const KEYWORD = Object.fromEntries(keywordTokens) as Record<Keyword, TokenType>;

export const VOCABULARY = [...LEXED, Word, Name, Alias, Infix, Prefix, ...keywordTokens.values()];

/** The ASCII characters that a type can start with, for the types whose pattern is a regular expression. */
const STARTS = new Map<TokenType, RegExp>([
  [Skipped, /[\s/-]/],
  [HexBlob, /x/i],
  [EscapedText, /e/i],
  [Identifier, /[a-z_]/i],
  [Numeral, /[\d.]/],
  [SingleQuoted, /'/],
  [DoubleQuoted, /"/],
  [Backticked, /`/],
  [Parameter, /[?$@]/],
]);

const FIRST_CHARACTER = shortcut('lex by first character');
const SPACE = 32;
const typesByCode: (readonly TokenType[] | undefined)[] = new Array(128).fill(undefined);

/** The token types that can start with a character, in the order of `LEXED`. A symbol's name is its text. */
function typesStartingWith(code: number): readonly TokenType[] {
  if (code >= typesByCode.length) return LEXED;
  typesByCode[code] ??= LEXED.filter((type) => {
    const character = String.fromCharCode(code);
    return STARTS.get(type)?.test(character) ?? type.name.startsWith(character);
  });
  return typesByCode[code];
}

/** The end of a token of this type that starts at `offset`, or -1 if none does. */
function endOf({ PATTERN: pattern }: TokenType, text: string, offset: number): number {
  if (typeof pattern === 'string') return text.startsWith(pattern, offset) ? offset + pattern.length : -1;
  const sticky = pattern as RegExp;
  sticky.lastIndex = offset;
  return sticky.test(text) ? sticky.lastIndex : -1;
}

/**
 * Returns the keyword type for `image`, or else `type`. Some non-ASCII letters have an ASCII upper case, such as the
 * dotless ı, and a word that contains one is not a keyword.
 */
function keywordOr(type: TokenType, image: string): TokenType {
  if (type !== Identifier) return type;
  const inCapitals = keywordTokens.get(image);
  if (inCapitals !== undefined) return inCapitals;
  const keyword = keywordTokens.get(image.toUpperCase());
  return keyword === undefined || /\W/.test(image) ? type : keyword;
}

/** `payload` is the value of a string or a quoted name, if the dialect has already decoded it. */
function tokenOf(tokenType: TokenType, image: string, startOffset: number, payload?: string): IToken {
  return { image, startOffset, tokenType, tokenTypeIdx: tokenType.tokenTypeIdx as number, payload } as IToken;
}

/**
 * Returns the token at `offset`. A space or a comment has the type `Skipped`. The first type in `LEXED` that matches
 * wins. Every word is lexed as an `Identifier`, and then looked up among the keywords.
 *
 * Chevrotain's lexer would do the same, but it takes milliseconds to start and is a twentieth of the browser bundle.
 */
export function tokenAt(
  text: string,
  offset: number,
  dialect: Dialect,
  before: readonly IToken[],
  narrows = FIRST_CHARACTER.enabled,
): IToken | undefined {
  const own = dialect.readToken?.(text, offset, before);
  if (own !== undefined) return tokenOf(own.type ?? Skipped, text.slice(offset, own.end), offset, own.value);
  const types = narrows ? typesStartingWith(text.charCodeAt(offset)) : LEXED;
  for (let at = 0; at < types.length; at++) {
    const end = endOf(types[at], text, offset);
    if (end < 0) continue;
    const image = text.slice(offset, end);
    return tokenOf(keywordOr(types[at], image), image, offset);
  }
  return undefined;
}

export function tokenize(text: string, dialect: Dialect): { tokens: IToken[]; errorOffset: number | undefined } {
  const tokens: IToken[] = [];
  const narrows = FIRST_CHARACTER.take();
  for (let offset = 0; offset < text.length; ) {
    if (narrows && text.charCodeAt(offset) === SPACE) {
      offset++;
      continue;
    }
    const token = tokenAt(text, offset, dialect, tokens, narrows);
    if (token === undefined) return { tokens, errorOffset: offset };
    if (token.tokenType !== Skipped) tokens.push(token);
    offset += token.image.length;
  }
  return { tokens, errorOffset: undefined };
}
