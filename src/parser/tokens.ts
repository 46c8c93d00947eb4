import { createToken, type IToken, Lexer, type TokenType } from 'chevrotain';
import { CLAUSE_WORDS, KEYWORDS, type Keyword, RESERVED } from './keywords.js';

function category(name: string, label: string, categories: TokenType[] = []): TokenType {
  return createToken({ name, label, pattern: Lexer.NA, categories });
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
  return createToken({ name, label, pattern, categories, line_breaks: false });
}

// A letter is anything past ASCII but spaces and typographic punctuation, so names may be in any script.
const LETTER = 'A-Za-z_\\u00aa-\\u1fff\\u200c\\u200d\\u2070-\\u2fff\\u3001-\\ufefe\\uff00-\\uffff';
const WORD = `[${LETTER}][${LETTER}0-9$]*`;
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
  /(?:0[xX][\da-fA-F]+|(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?)(?![\w.])/,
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

const Skipped = createToken({
  name: 'Skipped',
  pattern: /[ \t\n\r\f\v\u00a0\u2000-\u200b\u2028\u2029\u3000\ufeff]+|--[^\n\r]*|\/\*[\s\S]*?\*\//,
  group: Lexer.SKIPPED,
  line_breaks: true,
});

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
  // In `a<@b`, the sign belongs to a parameter.
  token('<@', '"<@"', new RegExp(`<@(?![${LETTER}])`), Infix),
  ...[
    '->>',
    '->',
    '#>>',
    '#>',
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

// The parser completes these all at once, where `createToken` would go over their categories again for each.
const keywordTokens = new Map<string, TokenType>(
  KEYWORDS.map((word) => [word, { name: word, LABEL: word, CATEGORIES: [categoryOf(word)] }]),
);
export const KEYWORD = Object.fromEntries(keywordTokens) as Record<Keyword, TokenType>;

export const VOCABULARY = [...LEXED, Word, Name, Alias, Infix, Prefix, ...keywordTokens.values()];

const lexer = new Lexer(LEXED, { positionTracking: 'onlyOffset', recoveryEnabled: false, skipValidations: true });

/** Words are lexed as one kind and then looked up, which is quicker to start and to run than a pattern for each. */
export function tokenize(text: string): { tokens: IToken[]; errorOffset: number | undefined } {
  const { tokens, errors } = lexer.tokenize(text);
  for (const each of tokens) {
    const keyword = each.tokenType === Identifier ? keywordTokens.get(each.image.toUpperCase()) : undefined;
    // Some letters of other scripts have an ASCII capital.
    if (keyword === undefined || /[^\w]/.test(each.image)) continue;
    each.tokenType = keyword;
    each.tokenTypeIdx = keyword.tokenTypeIdx as number;
  }
  return { tokens, errorOffset: errors[0]?.offset };
}
