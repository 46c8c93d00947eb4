/** The smallest rules, on which all others are built: names, paths, string and number literals, and types. */

import type { IToken } from 'chevrotain';
import { fromHex } from '../../document/bytes.js';
import { losesDigits } from '../../document/decimal.js';
import { parseNumber } from '../../document/json/json.js';
import type { Path, PathStep } from '../../document/path.js';
import { fitsInteger, fromBigInt } from '../../document/value.js';
import { limitError } from '../../runtime/limits.js';
import type { Expression, Literal, LiteralTokens, QuoteMode, SchemaName, WrittenType } from '../ast.js';
import { foldName, type Keyword } from '../keywords.js';
import * as T from '../tokens.js';
import { DECIMAL_NAMES, resolveType } from '../type-names.js';
import { BaseGrammar, type Rule } from './base-grammar.js';

const JSON_ESCAPES = /"(")|\\u[\da-fA-F]{4}|\\[\s\S]/g;
const E_ESCAPES = /['\\](')|\\u[\da-fA-F]{4}|\\[\s\S]/g;

/** The offset of a blob's digits in `x'…'` or in our own `'\x…'`. Returns `undefined` for an ordinary string. */
function hexDigitsAt({ tokenType, image, payload }: IToken): number | undefined {
  if (tokenType === T.HexBlob) return 2;
  return payload === undefined && image.startsWith('\\x', 1) ? 3 : undefined;
}

/** Keywords that start a constraint or a clause, and so cannot be part of a type's name. */
const AFTER_TYPE: readonly Keyword[] = [
  'CONSTRAINT',
  'PRIMARY',
  'UNIQUE',
  'CHECK',
  'DEFAULT',
  'COLLATE',
  'REFERENCES',
  'DEFERRABLE',
  'AUTOINCREMENT',
  'USING',
];

/** The name of a table, view, index, trigger or sequence. */
export interface QualifiedName {
  readonly name: string;
  readonly schema?: SchemaName;
}

export abstract class NameGrammar extends BaseGrammar {
  protected quotes: QuoteMode;
  /** See `ParseOptions`. `ignoredSizes` counts the types whose size was ignored because of this option. */
  protected inexactDecimals = false;
  protected ignoredSizes = 0;
  /** The double-quoted strings of the current statement that may turn out to be names. */
  protected quotedTexts: Literal[] = [];
  /** Whether the current statement uses double quotes for a field in a place where only a name is allowed. */
  protected quotesFields = false;
  /** Receives the token of each literal, if the caller asked for them. */
  protected literalTokens: LiteralTokens | undefined;

  /** The value of a word or a quoted token, with its quotes and escapes removed. */
  protected unquote(token: IToken): string {
    const { image, tokenType, payload } = token;
    if (payload !== undefined) return payload as string;
    if (tokenType === T.Backticked) return image.slice(1, -1).replaceAll('``', '`');
    if (tokenType === T.SingleQuoted) return image.slice(1, -1).replaceAll("''", "'");
    if (tokenType !== T.DoubleQuoted && tokenType !== T.EscapedText) return image;
    const [body, escapes] =
      tokenType === T.DoubleQuoted ? [image.slice(1, -1), JSON_ESCAPES] : [image.slice(2, -1), E_ESCAPES];
    const text = body.replace(escapes, (sequence, quote?: string) => {
      if (quote !== undefined) return quote;
      if (sequence.length === 2 && !'"\\/bfnrt'.includes(sequence[1]))
        this.fail(token, `${sequence} is not an escape sequence that JSON allows; write a backslash as \\\\`);
      return JSON.parse(`"${sequence}"`) as string;
    });
    return text.isWellFormed()
      ? text
      : this.fail(token, 'this string is not valid Unicode: it contains a lone surrogate');
  }

  /** Records whether the field name just consumed was in double quotes, and returns the name. */
  protected fieldName(name: string): string {
    this.quotesFields ||= this.LA(0).tokenType === T.DoubleQuoted;
    return name;
  }

  protected stringLiteral(token: IToken): Expression {
    const digitsAt = hexDigitsAt(token);
    if (digitsAt === undefined) {
      const literal: Literal = { kind: 'literal', value: this.unquote(token) };
      if (token.tokenType === T.DoubleQuoted && this.quotes === undefined) this.quotedTexts.push(literal);
      if (token.tokenType === T.SingleQuoted) this.noteToken(token, literal, false);
      return literal;
    }
    const value = fromHex(token.image.slice(digitsAt, -1));
    return {
      kind: 'literal',
      value: value ?? this.fail(token, 'a blob must be written as pairs of hexadecimal digits'),
    };
  }

  protected numberLiteral(token: IToken, sign: '' | '-'): Expression {
    const image = token.image.includes('_') ? token.image.replaceAll('_', '') : token.image;
    if (/^0x/i.test(image)) {
      const number = this.hexadecimal(token, BigInt(image));
      return { kind: 'literal', value: fromBigInt(sign === '' ? number : -number) };
    }
    const value = parseNumber(sign + image);
    const isWholeDouble = Number.isSafeInteger(value) && /[.e]/i.test(image);
    const literal: Literal = isWholeDouble ? { kind: 'literal', value, double: true } : { kind: 'literal', value };
    // A long literal is hidden from the text cache, which would otherwise turn it into a rounded parameter.
    if (losesDigits(sign + image)) return { ...literal, digits: sign + image };
    this.noteToken(token, literal, sign === '-');
    return literal;
  }

  /** SQLite reads the digits as the 64 bits of an integer, so the highest bit is the sign. */
  private hexadecimal(token: IToken, number: bigint): bigint {
    if (this.dialect.name !== 'sqlite') return number;
    return number >> 64n === 0n
      ? BigInt.asIntN(64, number)
      : this.fail(token, 'a hexadecimal number has at most 64 bits');
  }

  private noteToken({ startOffset, image }: IToken, literal: Literal, negative: boolean): void {
    this.literalTokens?.set(startOffset, { literal, spelling: image, negative });
  }

  /** SQLite's dialect also accepts a string where only a name is allowed. */
  protected readonly name: Rule<string> = this.rule('name', () =>
    this.unquote(
      this.oneOf(0, {
        ERR_MSG: 'a name',
        DEF: [
          { ALT: () => this.take(T.Name) },
          { ALT: () => this.take(T.DoubleQuoted) },
          { GATE: () => this.dialect.name === 'sqlite', ALT: () => this.take(T.SingleQuoted) },
        ],
      }),
    ),
  );

  protected readonly qualifiedName: Rule<QualifiedName> = this.rule('qualifiedName', () => {
    const start = this.LA(1);
    const first = this.sub(this.name);
    const second = this.option(0, () => this.take(T.Dot) && this.sub(this.label));
    return this.ACTION(() => (second === undefined ? { name: first } : this.inSchema(first, second, start)));
  });

  /** Parses the name of an existing object, and drops its schema. */
  protected objectName(): string {
    const qualified = this.objectInSchema();
    return this.ACTION(() => qualified.name);
  }

  /** The grammar for PostgreSQL's scripts overrides this to accept ONLY. */
  protected objectInSchema(): QualifiedName {
    return this.sub(this.qualifiedName);
  }

  protected inSchema(schema: string, name: string, at: IToken): QualifiedName {
    const folded = foldName(schema);
    if (folded === 'main' || folded === 'temp') return { name, schema: folded };
    // This is PostgreSQL's name for its default schema.
    if (folded === 'public') return { name };
    return this.fail(at, `there is no schema "${schema}"; a name that contains a dot needs backticks`);
  }

  /** A name after a dot, before a colon or after AS. Reserved words are allowed there. */
  protected readonly label: Rule<string> = this.rule('label', () =>
    this.unquote(
      this.oneOf(0, {
        ERR_MSG: 'a name',
        DEF: [T.Word, T.DoubleQuoted, T.SingleQuoted].map((type) => ({ ALT: () => this.take(type) })),
      }),
    ),
  );

  /** The name after COLLATE. A schema before it, as in PostgreSQL's dumps, is ignored. */
  protected readonly collation: Rule<string> = this.rule('collation', () => {
    const name = this.sub(this.label);
    return this.option(0, () => this.take(T.Dot) && this.sub(this.label)) ?? name;
  });

  protected readonly names: Rule<string[]> = this.rule('names', () =>
    this.parenthesized(() => this.list(0, () => this.fieldName(this.sub(this.name)))),
  );

  protected readonly integer: Rule<bigint> = this.rule('integer', () => {
    const minus = this.option(0, () => this.take(T.Minus));
    const token = this.take(T.Numeral);
    return this.ACTION(() => {
      const value = /^\d{1,20}$/.test(token.image) ? BigInt(`${minus?.image ?? ''}${token.image}`) : undefined;
      return value !== undefined && fitsInteger(value)
        ? value
        : this.fail(token, 'expected an integer of up to 64 bits');
    });
  });

  /** A path, in a place where no other expression is allowed. */
  protected readonly path: Rule<Path> = this.rule('path', () => {
    const path: PathStep[] = [this.fieldName(this.sub(this.name))];
    const bracketed = (): PathStep => {
      this.take(T.OpenBracket);
      const step = this.oneOf<PathStep>(1, [
        { ALT: () => this.unquote(this.take(T.DoubleQuoted)) },
        { ALT: () => this.unquote(this.take(T.SingleQuoted)) },
        { ALT: () => Number(this.take(T.Numeral).image) },
      ]);
      this.require(
        () => typeof step === 'string' || Number.isSafeInteger(step),
        'an array position must be a whole number',
      );
      this.take(T.CloseBracket);
      return step;
    };
    this.many(0, {
      GATE: () => !this.sees(2, T.Star),
      DEF: () =>
        path.push(
          this.oneOf<PathStep>(0, [
            { ALT: () => this.take(T.Dot) && this.fieldName(this.sub(this.label)) },
            { ALT: bracketed },
          ]),
        ),
    });
    if (path.length > this.limits.documentDepth) throw limitError(this.limits, 'documentDepth', 'a path is too long');
    return path;
  });

  protected readonly paths: Rule<Path[]> = this.rule('paths', () =>
    this.parenthesized(() => this.list(0, () => this.sub(this.path))),
  );

  /** The SQL text from the start of `first` to the end of the last token consumed. */
  protected textFrom(first: IToken): string {
    const last = this.LA(0);
    return this.ACTION(() => this.text.slice(first.startOffset, last.startOffset + last.image.length));
  }

  /** Whether the next token can be a word in the name of a type. */
  protected seesTypeWord(): boolean {
    if (this.sees(1, 'GENERATED') && (this.sees(2, 'ALWAYS') || this.sees(2, 'BY'))) return false;
    const isName = [T.Name, T.DoubleQuoted, T.SingleQuoted].some((kind) => this.sees(1, kind));
    return isName && !AFTER_TYPE.some((word) => this.sees(1, word));
  }

  /** Another database's type, as it was written: any words, with sizes and brackets. A single name is unquoted. */
  protected readonly writtenType: Rule<string> = this.rule('writtenType', () => {
    const first = this.LA(1);
    const size = (): IToken => {
      this.option(0, () => this.take(T.Prefix));
      return this.take(T.Numeral);
    };
    const sizes = (): void => {
      this.take(T.OpenParenthesis);
      this.atLeastOne(2, () => size() && this.option(1, () => this.take(T.Comma)));
      this.take(T.CloseParenthesis);
    };
    const brackets = (): void => {
      this.take(T.OpenBracket);
      this.option(2, () => this.take(T.Numeral));
      this.take(T.CloseBracket);
    };
    this.atLeastOne(0, {
      ERR_MSG: 'a type',
      GATE: () => this.seesTypeWord(),
      DEF: () => {
        this.sub(this.collation);
        this.option(3, { GATE: () => this.sees(2, T.Numeral) || this.sees(2, T.Prefix), DEF: sizes });
        this.many(1, brackets);
      },
    });
    return this.ACTION(() => (this.LA(0) === first ? this.unquote(first) : this.textFrom(first)));
  });

  /** A length, a precision or a scale. Only a scale can be negative. */
  private readonly typeSize: Rule<number> = this.rule('typeSize', () => {
    const minus = this.option(0, () => this.take(T.Minus));
    const size = Number(this.take(T.Numeral).image);
    return minus ? 0 - size : size;
  });

  protected readonly type: Rule<WrittenType> = this.rule('type', () => {
    // After `::`, a number in brackets is a subscript.
    const takesLength = !this.sees(0, T.DoubleColon);
    const token: IToken = this.oneOf(0, { ERR_MSG: 'a type', DEF: [{ ALT: () => this.take(T.Identifier) }] });
    const next = (distance: number, pattern: RegExp): boolean => pattern.test(this.LA(distance).image);
    this.option(0, { GATE: () => next(1, /^(precision|varying)$/i), DEF: () => this.take(T.Identifier) });
    const sizes = this.option(1, {
      GATE: () => this.sees(2, T.Numeral),
      DEF: () => this.parenthesized(() => this.list(0, () => this.sub(this.typeSize))),
    });
    this.option(2, {
      GATE: () => next(1, /^with(out)?$/i) && next(2, /^time$/i),
      DEF: () => [T.Name, T.Name, T.Name].map((word) => this.take(word)),
    });
    let isArray = false;
    this.many(1, {
      GATE: () => this.sees(2, T.CloseBracket) || (takesLength && this.sees(3, T.CloseBracket)),
      DEF: () => {
        this.take(T.OpenBracket);
        this.option(3, () => this.take(T.Numeral));
        isArray = Boolean(this.take(T.CloseBracket));
      },
    });
    return this.ACTION(() => {
      const name = token.image.toUpperCase();
      const ignoresSize = this.inexactDecimals && sizes !== undefined && DECIMAL_NAMES.includes(name);
      if (ignoresSize) this.ignoredSizes++;
      const type = resolveType(name, ignoresSize ? [] : (sizes ?? []), (problem) => this.fail(token, problem));
      return isArray ? { type: 'array' } : type;
    });
  });
}
