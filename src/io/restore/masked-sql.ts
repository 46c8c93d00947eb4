/**
 * A statement of another dialect, without its comments, and with each quoted thing replaced by its number: `'0'` for a text,
 * `` `1` `` for a name, and `"2"` for what may be either. Patterns can then rewrite it, and never touch users' text.
 */

import { toHex } from '../../document/bytes.js';
import { toJson } from '../../document/json.js';
import type { Value } from '../../document/value.js';
import { printValue, quoteName } from '../../parser/print-literal.js';
import { GenmaiError } from '../../runtime/errors.js';
import type { Quoting } from './masked-splitter.js';

export interface Lexicon extends Quoting {
  /** The quote that stands for what `mark` opens, and what its body says. */
  decode(mark: string, body: string): [quote: "'" | '`' | '"', value: string];
}

/** The source of a pattern for a name, in any quotes or none. */
export const NAME = '(?:`\\d+`|"\\d+"|\'\\d+\'|[\\w$\\x80-\\uffff]+)';

/** A pattern that ignores case, in which a space stands for any white space and `NAME` for a name. */
export function pattern(source: TemplateStringsArray): RegExp {
  let made = patterns.get(source);
  made ??= new RegExp(
    source.raw[0].replaceAll(' ', '(?:\\s+|\\b|(?<=[`"\')])|(?=[`"\'(]))(?!\\s)').replaceAll('NAME', NAME),
    'is',
  );
  patterns.set(source, made);
  return made;
}

const patterns = new WeakMap<TemplateStringsArray, RegExp>();

export class MaskedSql {
  readonly text: string;
  private readonly values: string[] = [];

  /** The text keeps its line breaks, so a place in it has the same line as in the source. */
  constructor(source: string, lexicon: Lexicon) {
    const { opener } = lexicon;
    let text = '';
    for (let at = 0; at < source.length; ) {
      opener.lastIndex = at;
      const opening = opener.exec(source);
      // SQL that was copied from a web page may have no-break spaces.
      text += source.slice(at, opening?.index).replaceAll('\u00a0', ' ');
      if (opening === null) break;
      const [mark] = opening;
      const start = opening.index + mark.length;
      if (mark === ';') {
        [text, at] = [`${text};`, start];
        continue;
      }
      const closer = lexicon.closerOf(mark);
      closer.lastIndex = start;
      let closing = closer.exec(source);
      while (closing !== null && closing[1] === undefined) closing = closer.exec(source);
      if (closing === null && mark !== '--') throw new GenmaiError('SYNTAX', `this ${mark} is never closed`);
      const body = source.slice(start, closing?.index);
      at = start + body.length + (mark === '--' ? 0 : (closing?.[0].length ?? 0));
      text +=
        (mark === '--' || mark === '/*' ? ' ' : this.add(...lexicon.decode(mark, body))) + body.replace(/[^\n]+/g, '');
    }
    this.text = text.replace(/;\s*$/, '').trim();
  }

  /** Gives what stands for one more text or name. */
  add(quote: string, value: string): string {
    return `${quote}${this.values.push(value) - 1}${quote}`;
  }

  /** Gives what stands for a value of any type. */
  addValue(value: Value): string {
    if (typeof value === 'string') return this.add("'", value);
    if (value instanceof Uint8Array) return `X${this.add("'", toHex(value))}`;
    return Array.isArray(value)
      ? `[${value.map((each) => this.addValue(each)).join(', ')}]`
      : typeof value === 'object' && value !== null
        ? `CAST(${this.add("'", value instanceof Date ? value.toISOString() : toJson(value))} AS ${value instanceof Date ? 'TIMESTAMP' : 'JSON'})`
        : printValue(value);
  }

  /** What a quoted thing says. A bare word says itself. */
  read(token: string): string {
    return /^['"`]/.test(token) ? this.values[Number(token.slice(1, -1))] : token;
  }

  /** A part of the statement as our SQL. What may be either is taken for a name. */
  unmask(part: string): string {
    return part.replace(/(['"`])\d+\1/g, (token, quote) =>
      quote === "'" ? printValue(this.read(token)) : quoteName(this.read(token)),
    );
  }
}

/** A copy with spaces for all that is inside parentheses or brackets, so that a pattern sees the top level alone. */
export function topLevel(text: string): string {
  let depth = 0;
  return text.replace(/[([]|[)\]]|[^()[\]]+/g, (piece) => {
    if (piece === ')' || piece === ']') depth--;
    const shown = depth > 0 ? ' '.repeat(piece.length) : piece;
    if (piece === '(' || piece === '[') depth++;
    return shown;
  });
}

/** Cuts a text at the matches of a pattern in its top level. */
export function splitAt(text: string, separator: RegExp): string[] {
  const pieces: string[] = [];
  let from = 0;
  for (const { index, 0: mark } of topLevel(text).matchAll(separator)) {
    pieces.push(text.slice(from, index));
    from = index + mark.length;
  }
  return [...pieces, text.slice(from)].map((piece) => piece.trim());
}

/** What is before, inside and after the first parentheses of a text. */
export function aroundParentheses(text: string): [before: string, inside: string, after: string] {
  const flat = topLevel(text);
  const [open, close] = [flat.indexOf('('), flat.indexOf(')')];
  if (open < 0 || close < 0) throw new GenmaiError('SYNTAX', 'expected a list in parentheses');
  return [text.slice(0, open).trim(), text.slice(open + 1, close), text.slice(close + 1).trim()];
}

/** Reads the escapes of C, as PostgreSQL and Go write them. A run of escaped bytes is UTF-8. */
export function unescaped(text: string): string {
  if (!text.includes('\\')) return text;
  return text.replace(
    /((?:\\[0-7]{1,3}|\\x[\da-fA-F]{1,2})+)|\\u([\da-fA-F]{4})|\\U([\da-fA-F]{8})|\\(.)/gs,
    (_, bytes?: string, short?: string, long?: string, other = '') => {
      if (bytes === undefined)
        return short || long
          ? String.fromCodePoint(Number.parseInt(short ?? long ?? '', 16))
          : (CONTROLS[other] ?? other);
      const codes = bytes
        .split('\\')
        .slice(1)
        .map((code) => (code[0] === 'x' ? Number.parseInt(code.slice(1), 16) : Number.parseInt(code, 8)));
      return new TextDecoder().decode(Uint8Array.from(codes));
    },
  );
}

const CONTROLS: Record<string, string> = { a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };
