/**
 * Reads `INSERT INTO t [(columns)] VALUES (…), (…)` directly from its tokens. Nearly all of a dump is such statements.
 * The full parser would be several times slower, and would round numbers before their column types are known.
 */

import type { IToken } from 'chevrotain';
import { fromHex } from '../../document/bytes.js';
import type { Value } from '../../document/value.js';
import * as T from '../../parser/tokens.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { endOf, nameOf, TokenReader, wordOf } from '../token-reader.js';
import type { SourceStatement } from './source-statement.js';

/** The text of a number, which is not parsed until the type of its field is known. */
export class Numeral {
  constructor(readonly text: string) {}
}

/** One value of a row in a script. `undefined` means DEFAULT. */
export type ScriptCell = Value | undefined | Numeral;

/** A cell that is an expression rather than a literal. */
export class Formula {
  constructor(readonly text: string) {}
}

export interface PlainInsert {
  readonly table: string;
  readonly columns: readonly string[] | undefined;
  readonly rows: readonly { readonly cells: (ScriptCell | Formula)[]; readonly line: number }[];
}

export interface Naming {
  /** Returns the name that a word or a quoted token represents. By default its case is preserved. */
  name?(token: IToken): string | undefined;
  /** Joins an optional schema and a name into a table name. By default the schemas `main` and `temp` are dropped. */
  tableName?(parts: string[]): string;
}

const LITERALS_FROM_TOKENS = shortcut('literals of a script from its tokens');

/** Returns `undefined` if the statement is not a plain INSERT … VALUES. */
export function readPlainInsert(source: SourceStatement, naming: Naming = {}): PlainInsert | undefined {
  return source.word(0) === 'INSERT' ? new InsertReader(source, naming).read() : undefined;
}

class InsertReader {
  private readonly reader: TokenReader;
  private token: IToken | undefined;
  private line: number;
  /** The offset of the next line break that has not been added to `line`, or -1. */
  private lineBreak: number;
  private readonly readsLiterals = LITERALS_FROM_TOKENS.take();

  constructor(
    private readonly source: SourceStatement,
    private readonly naming: Naming,
  ) {
    this.reader = new TokenReader(source.text, source.syntax);
    this.token = this.reader.next();
    this.line = source.line;
    this.lineBreak = source.text.indexOf('\n');
  }

  read(): PlainInsert | undefined {
    const parts = this.accept('INSERT') && this.accept('INTO') ? this.names('.') : undefined;
    if (parts === undefined) return undefined;
    let columns: string[] | undefined;
    if (this.accept('(')) {
      columns = this.names(',');
      if (columns === undefined || !this.accept(')')) return undefined;
    }
    if (this.accept('OVERRIDING') && !(this.accept('SYSTEM') && this.accept('VALUE'))) return undefined;
    const rows = this.accept('VALUES') ? this.rows() : undefined;
    this.accept(';');
    if (rows === undefined || this.token !== undefined) return undefined;
    return { table: this.naming.tableName?.(parts) ?? withoutMain(parts), columns, rows };
  }

  private accept(word: string): boolean {
    if (this.token?.image !== word && wordOf(this.token) !== word) return false;
    this.token = this.reader.next();
    return true;
  }

  private names(separator: string): string[] | undefined {
    const names: string[] = [];
    do {
      const name = this.token && (this.naming.name ?? nameOf)(this.token);
      if (name === undefined) return undefined;
      names.push(name);
      this.token = this.reader.next();
    } while (this.accept(separator));
    return names;
  }

  private rows(): PlainInsert['rows'] | undefined {
    const rows: PlainInsert['rows'][number][] = [];
    do {
      if (this.token?.tokenType !== T.OpenParenthesis) return undefined;
      const line = this.lineAt(this.token.startOffset);
      const cells: (ScriptCell | Formula)[] = [];
      do {
        const cell = this.cell();
        if (cell === NO_VALUE) return undefined;
        cells.push(cell);
      } while (this.token?.image === ',');
      if (!this.accept(')')) return undefined;
      rows.push({ cells, line });
    } while (this.accept(','));
    return rows;
  }

  /** Reads one cell. The current token is the `(` or `,` before it, and ends up as the `,` or `)` after it. */
  private cell(): ScriptCell | Formula | typeof NO_VALUE {
    const first = this.reader.next();
    let last: IToken | undefined;
    let count = 0;
    let depth = 0;
    for (this.token = first; this.token !== undefined; this.token = this.reader.next()) {
      const type = this.token.tokenType;
      if (depth === 0 && (type === T.Comma || type === T.CloseParenthesis)) break;
      if (type === T.OpenParenthesis || type === T.OpenBracket || type === T.OpenBrace) depth++;
      else if (type === T.CloseParenthesis || type === T.CloseBracket || type === T.CloseBrace) depth--;
      // Leave subqueries to the full parser. They must not see the earlier rows of the same statement.
      else if (type === T.KEYWORD.SELECT) return NO_VALUE;
      last = this.token;
      count++;
    }
    if (first === undefined || last === undefined) return NO_VALUE;
    if (count === 2 && (first.image === '-' || first.image === '+') && isDecimal(last))
      return new Numeral(first.image + last.image);
    const literal = count === 1 ? this.literalOf(first) : NO_VALUE;
    return literal === NO_VALUE ? new Formula(this.source.text.slice(first.startOffset, endOf(last))) : literal;
  }

  private literalOf(token: IToken): ScriptCell | typeof NO_VALUE {
    const { tokenType: type, image, payload } = token;
    if (isDecimal(token)) return new Numeral(image);
    if (type === T.KEYWORD.DEFAULT) return undefined;
    if (!this.readsLiterals) return NO_VALUE;
    if (type === T.SingleQuoted && payload !== undefined) return payload as string;
    if (type === T.KEYWORD.NULL) return null;
    const isTruth = type === T.KEYWORD.TRUE || type === T.KEYWORD.FALSE;
    if (isTruth && this.source.syntax.name !== 'sqlite') return type === T.KEYWORD.TRUE;
    return type === T.HexBlob ? (fromHex(image.slice(2, -1)) ?? NO_VALUE) : NO_VALUE;
  }

  private lineAt(offset: number): number {
    for (; this.lineBreak >= 0 && this.lineBreak < offset; this.line++)
      this.lineBreak = this.source.text.indexOf('\n', this.lineBreak + 1);
    return this.line;
  }
}

const NO_VALUE = Symbol('no value');

function isDecimal({ tokenType, image }: IToken): boolean {
  return tokenType === T.Numeral && image[1] !== 'x' && image[1] !== 'X' && !image.includes('_');
}

function withoutMain(parts: string[]): string {
  return parts.length === 2 && ['main', 'temp'].includes(parts[0].toLowerCase()) ? parts[1] : parts.join('.');
}
