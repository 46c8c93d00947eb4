/** Reads SQL one token at a time, so that a huge statement needs no list of its tokens. Bad text is left for the parser to report. */

import type { IToken, TokenType } from 'chevrotain';
import type { Dialect } from '../parser/dialect.js';
import * as T from '../parser/tokens.js';

/** A dialect whose scripts can be read a line at a time. */
export interface ScriptSyntax extends Dialect {
  /**
   * For quotes and comments that only this dialect has. If one starts at the offset and the text does not close it, returns
   * the text that opens it again on the next line.
   */
  unclosedAt?(text: string, offset: number): string | undefined;
}

/** A character that starts no token, or a quote that is never closed. */
const UNREADABLE: TokenType = { name: 'Unreadable' };

/** A dialect may look back at earlier tokens. Between this many and twice as many are kept for that. */
const LOOK_BACK = 32;
const SPACE = 32;

export class TokenReader {
  /** The opening of the quote or comment in which the text has ended. */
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

/** Where a quote is not closed, the tokenizer finds nothing or settles for a shorter token, such as the name `E`. */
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

/** A word in capitals, whether it is a keyword or not. Any other token is returned as it was written. */
export function wordOf(token: IToken | undefined): string {
  if (token === undefined) return '';
  const { tokenType, image } = token;
  if (tokenType === T.Identifier) return image.toUpperCase();
  return isKeyword(tokenType) ? tokenType.name : image;
}

/** The name that a word or a quoted token stands for, or `undefined` for any other token. */
export function nameOf(token: IToken | undefined): string | undefined {
  if (token === undefined) return undefined;
  const { tokenType, image, payload } = token;
  if (payload !== undefined) return payload as string;
  if (tokenType === T.Backticked) return image.slice(1, -1).replaceAll('``', '`');
  return tokenType === T.Identifier || isKeyword(tokenType) ? image : undefined;
}
