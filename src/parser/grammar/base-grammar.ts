/**
 * The grammar is a single Chevrotain parser. To keep its files small, it is written as a chain of classes, each of
 * which extends the one before and adds the rules for one subject:
 *
 *     BaseGrammar            combinators and parser state (this file)
 *     NameGrammar            names, paths, literals and types
 *     SimpleOperandGrammar   a fast path for the commonest operands
 *     CallGrammar            calls, windows and CAST
 *     OperandGrammar         all other operands
 *     ExpressionGrammar      operators
 *     FromGrammar            FROM, joins and aliases
 *     QueryGrammar           SELECT, WITH, UNION and ORDER BY
 *     ConstraintGrammar      keys, CHECK and foreign keys
 *     TableGrammar           field definitions
 *     AlterGrammar           ALTER
 *     SchemaGrammar          CREATE and DROP
 *     ControlGrammar         transactions and PRAGMA
 *     StatementGrammar       writes and scripts; the class that `parse.ts` instantiates
 *
 * A class that needs a rule from later in the chain declares it `abstract`, as operands do for subqueries. The grammar
 * for PostgreSQL's dumps, in `io/restore/postgres/grammar`, continues the chain.
 *
 * Here is a rule for `DROP [IF EXISTS] name, …`:
 *
 *     readonly drop = this.rule('drop', () => {
 *       this.words('DROP');
 *       const ifExists = this.accept(0, 'IF', 'EXISTS');
 *       return { ifExists, names: this.list(0, () => this.sub(this.name)) };
 *     });
 *
 * Three things to know before you write one:
 *
 * - The parser looks one token ahead, and takes the first alternative that can start with that token. Where one token
 *   is not enough, usually because a keyword can also be a name, add a GATE that looks further with `sees`.
 * - Chevrotain learns a rule's structure by running it once on dummy tokens, which it calls recording. Wrap any code
 *   that needs real tokens in ACTION.
 * - The number passed to `oneOf`, `option`, `many` and the methods built on them identifies that decision within its
 *   rule. Two decisions of the same kind in one rule need different numbers.
 *
 * test/parser/grammar.test.js runs Chevrotain's validation, which catches a repeated number and an ambiguous choice.
 */

import {
  EmbeddedActionsParser,
  type IOrAlt,
  type IToken,
  type OrMethodOpts,
  type ParserMethod,
  type TokenType,
  tokenMatcher,
} from 'chevrotain';
import { type Limits, limitError, resolveLimits } from '../../runtime/limits.js';
import { type Dialect, GENMAI } from '../dialect.js';
import type { Keyword } from '../keywords.js';
import * as T from '../tokens.js';
import { coreOf } from './chevrotain-internals.js';
import { ONE_TOKEN_LOOKAHEAD } from './lookahead.js';
import { PLAIN_MESSAGES, syntaxError } from './syntax-error.js';

export type Rule<Result, Arguments extends unknown[] = []> = ParserMethod<Arguments, Result>;

/**
 * How much one link of a chain such as `a + b + c` counts towards the depth limit. A link deepens the tree, but uses
 * far less stack than a parenthesis, which counts as 1.
 */
export const CHAIN_LINK = 0.25;

export abstract class BaseGrammar extends EmbeddedActionsParser {
  protected text = '';
  protected limits: Limits = resolveLimits();
  protected depth = 0;
  protected dialect: Dialect = GENMAI;

  constructor(vocabulary: TokenType[]) {
    super(vocabulary, {
      maxLookahead: 1,
      lookaheadStrategy: ONE_TOKEN_LOOKAHEAD,
      skipValidations: true,
      errorMessageProvider: PLAIN_MESSAGES,
    });
  }

  protected rule<Result, Arguments extends unknown[] = []>(
    name: string,
    body: (...given: Arguments) => Result,
  ): Rule<Result, Arguments> {
    return this.RULE(name, body);
  }

  /**
   * Chevrotain's `or`, with the result type inferred from the call site. It is a getter so that it adds no stack frame.
   */
  protected get oneOf(): <Result>(
    index: number,
    alternatives: IOrAlt<NoInfer<Result>>[] | OrMethodOpts<NoInfer<Result>>,
  ) => Result {
    return this.or as BaseGrammar['oneOf'];
  }

  protected take(type: TokenType): IToken {
    return this.consume(0, type);
  }

  protected words(...words: Keyword[]): true {
    for (const word of words) this.take(T.KEYWORD[word]);
    return true;
  }

  protected sub<Result, Arguments extends unknown[]>(rule: Rule<Result, Arguments>, ...ARGS: Arguments): Result {
    // Calling the rule directly saves two stack frames at each level of nesting. See `chevrotain-internals.ts`.
    return this.RECORDING_PHASE ? this.subrule(0, rule) : coreOf(rule).apply(this, ARGS);
  }

  /** Whether the token `distance` ahead is of this kind. The next token is at 1, and the last one consumed is at 0. */
  protected sees(distance: number, kind: TokenType | Keyword): boolean {
    return tokenMatcher(this.LA(distance), typeof kind === 'string' ? T.KEYWORD[kind] : kind);
  }

  /**
   * Whether the token `distance` ahead is a word that matches `pattern`. Use it for words that have no keyword token.
   */
  protected seesWord(distance: number, pattern: RegExp): boolean {
    return this.sees(distance, T.Word) && pattern.test(this.LA(distance).image);
  }

  /** Consumes the next word if it matches `pattern`. */
  protected acceptWord(index: number, pattern: RegExp): IToken | undefined {
    return this.option(index, { GATE: () => this.seesWord(1, pattern), DEF: () => this.take(T.Word) });
  }

  /** Whether the token `distance` ahead is a name that could not start a clause. */
  protected seesPlainName(distance: number): boolean {
    return this.sees(distance, T.Alias) || this.sees(distance, T.DoubleQuoted);
  }

  /** Given the distance of an opening parenthesis, returns the distance of the token after the matching closing one. */
  protected pastParentheses(distance: number): number {
    let at = distance + 1;
    for (let open = 1; open > 0 && this.LA(at).image !== ''; at++) open += this.nestingAt(at);
    return at;
  }

  /** Returns 1 if the token `distance` ahead opens a parenthesis, -1 if it closes one, and otherwise 0. */
  protected nestingAt(distance: number): number {
    return Number(this.sees(distance, T.OpenParenthesis)) - Number(this.sees(distance, T.CloseParenthesis));
  }

  /** Consumes one of the keywords, and returns it. */
  protected oneWord<Word extends Keyword>(index: number, ...words: Word[]): Word {
    return this.oneOf(
      index,
      words.map((word) => this.on(word, () => word)),
    );
  }

  /** Consumes a sequence of keywords, if its first two (or its only one) come next. */
  protected accept(index: number, ...words: Keyword[]): true | undefined {
    return this.option(index, {
      GATE: () => words.length === 1 || this.sees(2, words[1]),
      DEF: () => this.words(...words),
    });
  }

  /** An optional clause that starts with a keyword. */
  protected clause<Result>(index: number, word: Keyword, rest: () => Result): Result | undefined {
    return this.option(index, () => this.words(word) && rest());
  }

  /** An alternative that starts with a keyword. */
  protected on<Result>(word: Keyword, rest: () => Result, GATE?: () => boolean): IOrAlt<Result> {
    return { GATE, ALT: () => this.words(word) && rest() };
  }

  protected list<Item>(index: number, item: () => Item): Item[] {
    const items = [item()];
    this.many(index, () => {
      this.take(T.Comma);
      items.push(item());
    });
    return items;
  }

  protected parenthesized<Result>(inside: () => Result): Result {
    this.take(T.OpenParenthesis);
    const result = inside();
    this.take(T.CloseParenthesis);
    return result;
  }

  protected fail(token: IToken, problem: string): never {
    throw syntaxError(this.text, Number.isNaN(token.startOffset) ? this.text.length : token.startOffset, problem);
  }

  /** Throws a syntax error at the last token consumed, unless `condition` is true. */
  protected require(condition: () => boolean, problem: string): void {
    this.ACTION(() => condition() || this.fail(this.LA(0), problem));
  }

  /** Adds to the nesting depth and checks its limit. Returns the previous depth, which the caller restores. */
  protected descend(levels = 1): number {
    const outer = this.depth;
    this.depth += levels;
    if (this.depth > this.limits.expressionDepth)
      throw limitError(this.limits, 'expressionDepth', 'the statement is nested too deeply');
    return outer;
  }
}
