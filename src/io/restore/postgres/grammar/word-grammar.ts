/**
 * The bottom layer of the PostgreSQL grammar: methods that match words, and the parsing of names and types.
 *
 *     StatementGrammar (Genmai's) <── WordGrammar <── expressions <── tables <── script
 *
 * Queries, calls, windows and writes are inherited from Genmai's grammar unchanged. The additions are plain methods
 * that look at the next word, not Chevrotain rules, because few of PostgreSQL's keywords are Genmai tokens.
 */

import { EOF, type IToken, type TokenType } from 'chevrotain';
import type { QualifiedName } from '../../../../parser/grammar/name-grammar.js';
import { StatementGrammar } from '../../../../parser/grammar/statement-grammar.js';
import * as T from '../../../../parser/tokens.js';
import { foldUnquoted } from './tokens.js';
import { ONLY, type PostgresTypeName } from './tree.js';

const INTERVAL_FIELDS = ['year', 'month', 'day', 'hour', 'minute', 'second', 'to'];

/** A name outside the default schemas keeps its schema, as `schema.name`. */
export function joinName(parts: readonly string[]): string {
  const [name, schema = 'public'] = parts.toReversed();
  return ['public', 'pg_catalog', 'pg_temp'].includes(schema) ? name : `${schema}.${name}`;
}

export abstract class WordGrammar extends StatementGrammar {
  protected override unquote(token: IToken): string {
    if (this.RECORDING_PHASE) return '';
    return token.payload ?? foldUnquoted(token.image);
  }

  protected override inSchema(schema: string, name: string): QualifiedName {
    return { name: joinName([schema, name]) };
  }

  protected override objectInSchema(): QualifiedName {
    if (this.RECORDING_PHASE) return super.objectInSchema();
    return { name: (this.skip('only') ? ONLY : '') + this.dottedName() };
  }

  /** Returns the word `distance` tokens ahead, in lower case, or `''` if that token is not an unquoted word. */
  protected wordAt(distance: number): string {
    return this.sees(distance, T.Word) ? this.LA(distance).image.toLowerCase() : '';
  }

  /** Whether the words of a phrase come next. */
  protected at(phrase: string): boolean {
    return phrase.split(' ').every((word, i) => this.wordAt(i + 1) === word);
  }

  /** Consumes the first of these phrases that comes next, and returns whether any did. */
  protected skip(...phrases: string[]): boolean {
    const found = phrases.find((phrase) => this.at(phrase));
    for (const _ of found?.split(' ') ?? []) this.next();
    return found !== undefined;
  }

  protected expect(phrase: string): void {
    if (!this.skip(phrase)) this.fail(this.LA(1), `expected ${phrase.toUpperCase()}`);
  }

  protected skipToken(type: TokenType): boolean {
    return this.sees(1, type) && Boolean(this.next());
  }

  protected next(): IToken {
    return this.atEnd() ? this.fail(this.LA(1), 'the statement ends too early') : this.take(this.LA(1).tokenType);
  }

  protected atEnd(): boolean {
    return this.LA(1).tokenType === EOF || this.sees(1, T.Semicolon);
  }

  protected need(type: TokenType): IToken {
    return this.sees(1, type) ? this.next() : this.fail(this.LA(1), `expected ${type.LABEL}`);
  }

  protected commaList<Item>(item: () => Item): Item[] {
    const items = [item()];
    while (this.skipToken(T.Comma)) items.push(item());
    return items;
  }

  /** A list in parentheses, which may be empty. */
  protected listInParentheses<Item>(item: () => Item): Item[] {
    this.need(T.OpenParenthesis);
    const items = this.sees(1, T.CloseParenthesis) ? [] : this.commaList(item);
    this.need(T.CloseParenthesis);
    return items;
  }

  protected identifier(): string {
    return this.unquote(this.need(this.sees(1, T.DoubleQuoted) ? T.DoubleQuoted : T.Word));
  }

  protected nameParts(): string[] {
    const parts = [this.identifier()];
    while (!this.sees(2, T.Star) && this.skipToken(T.Dot)) parts.push(this.identifier());
    return parts;
  }

  protected dottedName(): string {
    return joinName(this.nameParts());
  }

  protected signedNumber(): string {
    const sign = this.sees(1, T.Minus) || this.sees(1, T.Prefix) ? this.next().image : '';
    return sign + this.need(T.Numeral).image;
  }

  /**
   * Consumes tokens and returns their text, unparsed. It stops at the end of the statement, at the end of the enclosing
   * parentheses, or where `stops` returns true outside any nesting.
   */
  protected fragment(stops: (taken: number) => boolean = () => false): string {
    const start = this.LA(1).startOffset;
    let taken = 0;
    for (let depth = 0; this.LA(1).tokenType !== EOF; taken++) {
      const opens = this.sees(1, T.OpenParenthesis) || this.sees(1, T.OpenBracket) || this.at('case');
      const closes = this.sees(1, T.CloseParenthesis) || this.sees(1, T.CloseBracket) || (depth > 0 && this.at('end'));
      if (depth === 0 && (closes || this.atEnd() || stops(taken))) break;
      if (!this.sees(0, T.Dot) && !this.sees(0, 'AS')) depth += Number(opens) - Number(closes);
      else depth += this.nestingAt(1);
      this.take(this.LA(1).tokenType);
    }
    return taken === 0 ? '' : this.text.slice(start, this.LA(0).startOffset + this.LA(0).image.length);
  }

  protected listItemFragment(): string {
    return this.fragment(() => this.sees(1, T.Comma));
  }

  protected fragmentInParentheses(): string {
    this.need(T.OpenParenthesis);
    const text = this.fragment();
    this.need(T.CloseParenthesis);
    return text;
  }

  protected postgresType(): PostgresTypeName {
    const isQuoted = this.sees(1, T.DoubleQuoted);
    this.skip('national');
    let name = this.dottedName();
    if (isQuoted && name === 'char') name = '"char"';
    if (this.at('precision') || this.at('varying')) name += ` ${this.identifier()}`;
    while (name.startsWith('interval') && INTERVAL_FIELDS.includes(this.wordAt(1))) name += ` ${this.identifier()}`;
    const sizes = this.sees(1, T.OpenParenthesis) ? this.listInParentheses(() => Number(this.listItemFragment())) : [];
    if (this.skip('with time zone')) name += ' with time zone';
    this.skip('without time zone');
    let isArray = this.skip('array');
    while (this.skipToken(T.OpenBracket)) {
      this.skipToken(T.Numeral);
      isArray = Boolean(this.need(T.CloseBracket));
    }
    return { name, sizes, isArray };
  }
}
