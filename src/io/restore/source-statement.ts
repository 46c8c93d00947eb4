/** Lets the readers inspect a statement's tokens without parsing it, which also works for unsupported syntax. */

import type { IToken } from 'chevrotain';
import type { QuoteMode } from '../../parser/ast.js';
import type { Dialect } from '../../parser/dialect.js';
import { parseScript } from '../../parser/parse.js';
import type { Script, StatementNode } from '../../parser/schema-ast.js';
import type { Limits } from '../../runtime/limits.js';
import type { StatementText } from '../split-statements.js';
import { endOf, nameOf, type ScriptSyntax, TokenReader, wordOf } from '../token-reader.js';

/** The words that may come between CREATE and the kind of object. */
const MODIFIERS = new Set(['OR', 'REPLACE', 'TEMP', 'TEMPORARY', 'UNIQUE', 'CONSTRAINT', 'UNLOGGED', 'RECURSIVE']);
const FIRST_OF_TWO_WORDS = new Set(['MATERIALIZED', 'VIRTUAL', 'FOREIGN', 'EVENT']);
const DEFAULT_SCHEMAS = new Set(['main', 'temp', 'public']);
const EXCERPT_LENGTH = 90;

/** One statement of a script. It is tokenized lazily, and parsed only on request. */
export class SourceStatement implements StatementText {
  readonly text: string;
  readonly line: number;
  private readonly reader: TokenReader;
  private readonly read: IToken[] = [];

  constructor(
    { text, line }: StatementText,
    readonly syntax: ScriptSyntax,
  ) {
    this.text = text;
    this.line = line;
    this.reader = new TokenReader(text, syntax);
  }

  token(index: number): IToken | undefined {
    while (this.read.length <= index) {
      const token = this.reader.next();
      if (token === undefined) return undefined;
      this.read.push(token);
    }
    return this.read[index];
  }

  tokens(): readonly IToken[] {
    this.token(Number.POSITIVE_INFINITY);
    return this.read;
  }

  /** Returns the text of the token at `index`, in upper case if it is a word. */
  word(index: number): string {
    return wordOf(this.token(index));
  }

  startsWith(...words: string[]): boolean {
    return words.every((word, i) => this.word(i) === word);
  }

  /** Whether the statement contains these words in sequence. */
  has(...words: string[]): boolean {
    return this.tokens().some((_, start) => words.every((word, i) => this.word(start + i) === word));
  }

  /** The index of the parenthesis that closes the one at `open`, or the number of tokens if there is none. */
  closing(open: number): number {
    let at = open + 1;
    for (let depth = 1; this.token(at) !== undefined; at++) {
      depth += Number(this.word(at) === '(') - Number(this.word(at) === ')');
      if (depth === 0) break;
    }
    return at;
  }

  /** Reads the name at `index`, skipping IF [NOT] EXISTS and any default schema. `next` is the index after the name. */
  nameAt(index: number): { name: string; next: number } | undefined {
    let at = index;
    if (this.word(at) === 'IF' && this.word(at + 1) === 'NOT') at += 3;
    else if (this.word(at) === 'IF' && this.word(at + 1) === 'EXISTS') at += 2;
    const first = nameOf(this.token(at));
    if (first === undefined) return undefined;
    if (this.word(at + 1) !== '.') return { name: first, next: at + 1 };
    const schema = DEFAULT_SCHEMAS.has(first.toLowerCase()) ? '' : `${first}.`;
    return { name: schema + nameOf(this.token(at + 2)), next: at + 3 };
  }

  /**
   * Returns the kind and name of the object that a CREATE statement creates. The kind is in lower case:
   * `virtual table`.
   */
  created(): { kind: string; name: string; next: number } | undefined {
    if (!this.startsWith('CREATE')) return undefined;
    let at = 1;
    while (MODIFIERS.has(this.word(at))) at++;
    const kind = FIRST_OF_TWO_WORDS.has(this.word(at)) ? `${this.word(at++)} ${this.word(at)}` : this.word(at);
    const named = this.word(at + 1) === 'ON' ? undefined : this.nameAt(at + 1);
    return named && { kind: kind.toLowerCase(), ...named };
  }

  /** Describes the statement for a note: `index by_name` for a CREATE, and otherwise its first words. */
  describe(): string {
    const created = this.created();
    return created === undefined ? this.excerpt(0) : `${created.kind} ${created.name}`;
  }

  /** Returns the tokens from `from` up to but excluding `to`, on one line and truncated if long. */
  excerpt(from: number, to = Number.POSITIVE_INFINITY): string {
    let text = '';
    for (let at = from; at < to && text.length <= EXCERPT_LENGTH; at++) {
      const token = this.token(at);
      if (token === undefined || (token.image === ';' && this.token(at + 1) === undefined)) break;
      text += (at > from && token.startOffset > endOf(this.read[at - 1]) ? ' ' : '') + token.image;
    }
    return text.length > EXCERPT_LENGTH ? `${text.slice(0, EXCERPT_LENGTH).toWellFormed()}…` : text;
  }

  /** Parses the statement. Returns `undefined` if the text is only an unclosed comment. */
  parse(limits: Limits, quotes?: QuoteMode): StatementNode | undefined {
    return parseWhole(this.text, this.syntax, limits, quotes).statements[0];
  }
}

/** Parses SQL with no limit on its length, because a single dumped row may exceed the usual limit. */
export function parseWhole(text: string, dialect: Dialect, limits: Limits, quotes?: QuoteMode): Script {
  return parseScript(text, { limits: { ...limits, sqlLength: Number.POSITIVE_INFINITY }, dialect, quotes });
}
