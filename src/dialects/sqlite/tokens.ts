/** Lexes the tokens that differ in SQLite: a backslash is never an escape, and square brackets quote a name. */

import type { IToken, TokenType } from 'chevrotain';
import type { DialectToken } from '../../parser/dialect.js';
import * as T from '../../parser/tokens.js';

export function readSqliteToken(text: string, offset: number, before: readonly IToken[]): DialectToken | undefined {
  switch (text[offset]) {
    case "'":
      return quoted(T.SingleQuoted, text, offset);
    case '"':
      return quoted(T.DoubleQuoted, text, offset);
    case '[':
      return opensArray(text, offset, before) ? undefined : bracketed(text, offset);
    case '/':
      // SQLite allows the last comment to be left unclosed.
      return text[offset + 1] === '*' && !text.includes('*/', offset + 2) ? { end: text.length } : undefined;
    default:
      return undefined;
  }
}

function quoted(type: TokenType, text: string, offset: number): DialectToken | undefined {
  const quote = text[offset];
  let value = '';
  let from = offset + 1;
  for (let at = text.indexOf(quote, offset + 1); at >= 0; at = text.indexOf(quote, at + 2)) {
    if (text[at + 1] !== quote) return { type, end: at + 1, value: value + text.slice(from, at) };
    value += text.slice(from, at + 1);
    from = at + 2;
  }
  return undefined;
}

function bracketed(text: string, offset: number): DialectToken | undefined {
  const close = text.indexOf(']', offset);
  return close < 0 ? undefined : { type: T.Backticked, end: close + 1, value: text.slice(offset + 1, close) };
}

const PATH_STEP = /\[(?:-?\d+|\*|\?\d*|'[^']*'|"[^"]*")\]/y;

/**
 * Whether a `[` is our syntax for arrays, rather than the start of a quoted name. It is wherever SQLite would not
 * expect a name: in a subscript with no space before it (`tags[0]`), after the word ARRAY, and in the value of an
 * object's field (`{tags: [1, 2]}`).
 */
function opensArray(text: string, offset: number, before: readonly IToken[]): boolean {
  const previous = before.at(-1);
  if (previous === undefined) return false;
  const { tokenType: type, startOffset, image } = previous;
  if (type === T.Colon || type === T.OpenBracket || (type === T.Comma && isInsideArray(before))) return true;
  if (startOffset + image.length < offset) return false;
  if (type === T.Identifier && image.toUpperCase() === 'ARRAY') return true;
  PATH_STEP.lastIndex = offset;
  return endsOperand(previous) && PATH_STEP.test(text);
}

const OPERAND_ENDS = [T.CloseBracket, T.CloseParenthesis, T.DoubleQuoted];

function endsOperand({ tokenType: type }: IToken): boolean {
  return OPERAND_ENDS.includes(type) || type.CATEGORIES?.includes(T.Alias) === true;
}

/** Whether the comma just read follows an array, as the one in `[[1], [2]]` does. */
function isInsideArray(before: readonly IToken[]): boolean {
  if (before.at(-2)?.tokenType !== T.CloseBracket) return false;
  let depth = 0;
  for (let at = before.length - 2; at >= 0 && before[at].tokenType !== T.Semicolon; at--) {
    const type = before[at].tokenType;
    if (type === T.CloseBracket) depth++;
    else if (type === T.OpenBracket && --depth < 0) return true;
  }
  return false;
}
