/**
 * Reads SQL one token at a time, so that a huge statement does not need an array of all its tokens. Invalid text does
 * not throw here: the parser reports it later.
 */

import type { IToken, TokenType } from 'chevrotain';
import type { Dialect } from '../parser/dialect.js';
import * as T from '../parser/tokens.js';

/** A dialect whose scripts can be read a line at a time. */
export interface ScriptSyntax extends Dialect {
  /**
   * Detects the quotes and comments that only this dialect has. If one starts at `offset` and is not closed in `text`,
   * returns the text that reopens it on the next line.
   */
  unclosedAt?(text: string, offset: number): string | undefined;
}

/** The token type for a character that starts no token, or for a quote that is never closed. */
const UNREADABLE: TokenType = { name: 'Unreadable' };

/** A dialect may look back at earlier tokens. The reader keeps between this many and twice this many. */
const LOOK_BACK = 32;
const SPACE = 32;

export class TokenReader {
  /** If the text ended inside a quote or a comment, the text that opened it. */
  unclosed: string | undefined;
  private offset = 0;
  private readonly before: IToken[] = [];

  constructor(
    private readonly text: string,
    private readonly syntax: ScriptSyntax,
  ) {}

  next(): IToken | undefined {
    const { text, syntax, before } = this;
    while (this.offset < text.length) {
      const { offset } = this;
      if (text.charCodeAt(offset) === SPACE) {
        this.offset++;
        continue;
      }
      const read = T.tokenAt(text, offset, syntax, before);
      this.unclosed = syntax.unclosedAt?.(text, offset) ?? unclosedAt(text, offset, read);
      if (this.unclosed !== undefined) {
        this.offset = text.length;
        return this.unclosed.startsWith('/*') ? undefined : unreadable(text.slice(offset), offset);
      }
      const token = read ?? unreadable(text[offset], offset);
      this.offset += token.image.length;
      if (token.tokenType === T.Skipped) continue;
      if (before.push(token) > 2 * LOOK_BACK) before.splice(0, LOOK_BACK);
      return token;
    }
    return undefined;
  }
}

function unreadable(image: string, startOffset: number): IToken {
  return { image, startOffset, tokenType: UNREADABLE, tokenTypeIdx: 0 };
}

/**
 * Returns the opening of the quote or comment at `offset`, if it is never closed. The sign of an unclosed quote is that
 * the tokenizer finds no token, or only a shorter one, such as the name `E` in `E'abc`.
 */
function unclosedAt(text: string, offset: number, read: IToken | undefined): string | undefined {
  const first = text[offset];
  const end = offset + (read?.image.length ?? 0);
  switch (first) {
    case "'":
    case '"':
    case '`':
      return text.startsWith(first, end) ? first : undefined;
    case 'e':
    case 'E':
      return text.startsWith("'", offset + 1) && text.startsWith("'", end) ? "E'" : undefined;
    case '/':
      return text[offset + 1] === '*' && !text.includes('*/', offset + 2) ? '/*' : undefined;
    default:
      return undefined;
  }
}

const KEYWORDS = new Set(Object.values(T.KEYWORD));

function isKeyword(type: TokenType): boolean {
  return KEYWORDS.has(type);
}

export function endOf({ startOffset, image }: IToken): number {
  return startOffset + image.length;
}

/** Returns a keyword or an identifier in upper case, and any other token as it was written. */
export function wordOf(token: IToken | undefined): string {
  if (token === undefined) return '';
  const { tokenType, image } = token;
  if (tokenType === T.Identifier) return image.toUpperCase();
  return isKeyword(tokenType) ? tokenType.name : image;
}

/** Returns the name that a word or a quoted token represents, or `undefined` for any other token. */
export function nameOf(token: IToken | undefined): string | undefined {
  if (token === undefined) return undefined;
  const { tokenType, image, payload } = token;
  if (payload !== undefined) return payload as string;
  if (tokenType === T.Backticked) return image.slice(1, -1).replaceAll('``', '`');
  return tokenType === T.Identifier || isKeyword(tokenType) ? image : undefined;
}
