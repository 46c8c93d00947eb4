/** The string functions. Positions count from 1, and positions and lengths are measured in code points. */

import { withoutAccents } from '../../document/accents.js';
import { toHex } from '../../document/bytes.js';
import { textOf, toText } from '../../document/cast.js';
import { byKind } from '../../document/kinds.js';
import type { Value } from '../../document/value.js';
import { GenmaiError } from '../../runtime/errors.js';
import { limitError } from '../../runtime/limits.js';
import type { Context } from '../context.js';
import { type FunctionDefinition, withArguments } from './definition.js';
import { globPattern, lastOf, likePattern } from './pattern.js';
import { regularExpressions } from './regular-expression.js';

/** Returns the text in a form that is indexed by code point. Most strings have no surrogate pairs, and need no copy. */
export function characters(text: string): string | string[] {
  return /[\ud800-\udbff]/.test(text) ? [...text] : text;
}

export function slice(text: string, start: number, end?: number): string {
  const part = characters(text).slice(start, end);
  return typeof part === 'string' ? part : part.join('');
}

export function positionOf(text: string, part: string): number {
  const at = text.indexOf(part);
  return at < 0 ? 0 : characters(text.slice(0, at)).length + 1;
}

const lengthOf = byKind<number | undefined>({
  null: () => undefined,
  boolean: () => undefined,
  number: () => undefined,
  bigint: () => undefined,
  decimal: () => undefined,
  timestamp: (time) => time.toISOString().length,
  text: (text) => characters(text).length,
  blob: (bytes) => bytes.length,
  vector: (vector) => vector.length,
  array: (array) => array.length,
  object: (document) => Object.keys(document).length,
});

function substring(text: string, from: number, count = Number.POSITIVE_INFINITY): string {
  if (count < 0) throw new GenmaiError('TYPE', 'substr cannot take a negative number of characters');
  const start = from < 0 ? characters(text).length + from : from - 1;
  return slice(text, Math.max(start, 0), Math.max(start + count, 0));
}

export function trimmer(left: boolean, right: boolean): (text: string, set?: string) => string {
  return (text, set = ' ') => {
    const [all, cut] = [characters(text), new Set(set)];
    let [start, end] = [0, all.length];
    while (left && start < end && cut.has(all[start])) start++;
    while (right && start < end && cut.has(all[end - 1])) end--;
    return slice(text, start, end);
  };
}

/**
 * Throws if a string of this length would exceed the size limit. Call it before building the string, which could
 * exhaust memory.
 */
export function checkTextLength(context: Context, length: number): void {
  if (length > context.limits.documentSize) throw limitError(context.limits, 'documentSize', 'a string is too long');
}

function padder(left: boolean): (this: Context, text: string, length: number, fill?: string) => string {
  return function (text, length, fill = ' ') {
    checkTextLength(this, length);
    const missing = length - characters(text).length;
    if (missing <= 0 || fill === '') return slice(text, 0, Math.max(length, 0));
    const padding = slice(fill.repeat(Math.ceil(missing / characters(fill).length)), 0, missing);
    return left ? padding + text : text + padding;
  };
}

function split(text: string, separator: string): string[] {
  return separator === '' ? [...text] : text.split(separator);
}

export function joinValues(context: Context, values: readonly Value[], separator: string): string {
  checkTextLength(context, values.length * separator.length);
  return values.flatMap((value) => (value === null ? [] : toText(value))).join(separator);
}

export const TEXT_FUNCTIONS: readonly FunctionDefinition[] = [
  {
    usage: 'lower(text)',
    about: 'The text in lower case.',
    example: ["lower('ÉTÉ')", "'été'"],
    type: 'text',
    run: (text: string) => text.toLowerCase(),
  },
  {
    usage: 'upper(text)',
    about: 'The text in upper case.',
    example: ["upper('été')", "'ÉTÉ'"],
    type: 'text',
    run: (text: string) => text.toUpperCase(),
  },
  {
    usage: 'initcap(text)',
    about: "The text with each word's first letter in upper case, and the rest in lower case.",
    example: ["initcap('new YORK')", "'New York'"],
    type: 'text',
    run: (text: string) =>
      text.toLowerCase().replace(/(?<![\p{L}\p{N}\p{M}])\p{L}/gu, (letter) => letter.toUpperCase()),
  },
  {
    usage: 'length(value)',
    aliases: ['char_length', 'character_length'],
    about:
      'The number of characters in a string, bytes in a blob, elements in an array or vector, or fields in an object. NULL for a number or a boolean.',
    example: ["length('a😀')", '2'],
    type: 'integer',
    run: lengthOf,
  },
  {
    usage: 'len(value)',
    about: 'Like `length`, but NULL for a blob, as in Chai.',
    example: ['len([1, 2])', '2'],
    type: 'integer',
    run: (value: Value) => (value instanceof Uint8Array ? null : lengthOf(value)),
  },
  {
    usage: 'octet_length(value)',
    about: 'The number of bytes in a blob, or in a string encoded as UTF-8.',
    example: ["octet_length('é')", '2'],
    type: 'integer',
    run(value: Value) {
      const text = textOf(value);
      if (text !== undefined) return new TextEncoder().encode(text).length;
      return ArrayBuffer.isView(value) ? value.byteLength : null;
    },
  },
  {
    usage: 'trim(text, characters?: text)',
    aliases: ['btrim'],
    about: 'The text with spaces, or the given characters, removed from both ends.',
    example: ["trim('  a ')", "'a'"],
    type: 'text',
    run: trimmer(true, true),
  },
  {
    usage: 'ltrim(text, characters?: text)',
    about: 'Like `trim`, but only at the start.',
    example: ["ltrim('007', '0')", "'7'"],
    type: 'text',
    run: trimmer(true, false),
  },
  {
    usage: 'rtrim(text, characters?: text)',
    about: 'Like `trim`, but only at the end.',
    example: ["rtrim('a!?', '?!')", "'a'"],
    type: 'text',
    run: trimmer(false, true),
  },
  {
    usage: 'substr(text, from: integer, count?: integer)',
    aliases: ['substring'],
    about:
      '`count` characters starting at `from`, or all the rest. Positions count from 1, or from the end if negative.',
    example: ["substr('genmai', 4, 2)", "'ma'"],
    type: 'text',
    run: substring,
  },
  {
    usage: 'left(text, count: integer)',
    about: 'The first `count` characters. A negative count removes that many from the end.',
    example: ["left('genmai', 3)", "'gen'"],
    type: 'text',
    run: (text: string, count: number) => slice(text, 0, count),
  },
  {
    usage: 'right(text, count: integer)',
    about: 'The last `count` characters. A negative count removes that many from the start.',
    example: ["right('genmai', 3)", "'mai'"],
    type: 'text',
    run: (text: string, count: number) => (count === 0 ? '' : slice(text, -count)),
  },
  {
    usage: 'replace(text, old: text, new: text)',
    about: 'The text with every occurrence of `old` replaced by `new`.',
    example: ["replace('a-b-c', '-', '+')", "'a+b+c'"],
    type: 'text',
    run(text: string, old: string, replacement: string) {
      return old === '' ? text : joinValues(this, text.split(old), replacement);
    },
  },
  {
    usage: 'translate(text, old: text, new: text)',
    about:
      'The text with each character of `old` replaced by the character at the same position in `new`, or removed if `new` is too short.',
    example: ["translate('a-b c', ' -', '_')", "'ab_c'"],
    type: 'text',
    run(text: string, old: string, replacement: string) {
      const replacements = [...replacement];
      const table = new Map([...old].map((character, i) => [character, replacements[i] ?? ''] as const).reverse());
      return Array.from(text, (character) => table.get(character) ?? character).join('');
    },
  },
  {
    usage: 'unaccent(text)',
    about: 'The text with accents removed from Latin, Greek and Cyrillic letters.',
    example: ["unaccent('Crème brûlée à Łódź')", "'Creme brulee a Lodz'"],
    type: 'text',
    run: withoutAccents,
  },
  {
    usage: 'instr(text, part: text)',
    aliases: ['strpos'],
    about: 'The position of the first occurrence of `part`, counting from 1, or 0 if there is none.',
    example: ["instr('genmai', 'm')", '4'],
    type: 'integer',
    run: positionOf,
  },
  {
    usage: 'starts_with(text, prefix: text)',
    about: 'Whether the text starts with the prefix. It is case-sensitive, and can use an index.',
    example: ["starts_with('genmai', 'gen')", 'TRUE'],
    type: 'boolean',
    run: (text: string, prefix: string) => text.startsWith(prefix),
  },
  {
    usage: 'ends_with(text, suffix: text)',
    about: 'Whether the text ends with the suffix. It is case-sensitive.',
    example: ["ends_with('genmai', 'MAI')", 'FALSE'],
    type: 'boolean',
    run: (text: string, suffix: string) => text.endsWith(suffix),
  },
  {
    usage: 'glob(pattern: text, text)',
    about:
      'Whether the text matches a pattern with the wildcards `*`, `?` and `[a-z]`. It is case-sensitive, and can use an index.',
    example: ["glob('g?n*', 'genmai')", 'TRUE'],
    type: 'boolean',
    compile(inputs) {
      const patternOf = lastOf(globPattern);
      return withArguments(this, inputs, (pattern: string, text: string) => patternOf(pattern).test(text));
    },
  },
  {
    usage: 'like(pattern: text, text, escape?: text)',
    about: 'The same as `text LIKE pattern`, except that it cannot use an index.',
    example: ["like('G%', 'genmai')", 'TRUE'],
    type: 'boolean',
    compile(inputs) {
      const patternOf = lastOf(likePattern);
      return withArguments(this, inputs, (pattern: string, text: string, escaper?: string) =>
        patternOf(pattern, escaper).test(text),
      );
    },
  },
  {
    usage: 'concat(...values: nullable)',
    about: 'The values joined into one string. NULLs are skipped.',
    example: ["concat('a', NULL, 1)", "'a1'"],
    type: 'text',
    run(...values: Value[]) {
      return joinValues(this, values, '');
    },
  },
  {
    usage: 'concat_ws(separator: text, ...values: nullable)',
    about: 'Like `concat`, with a separator between the values.',
    example: ["concat_ws('-', 'a', NULL, 'b')", "'a-b'"],
    type: 'text',
    run(separator: string, ...values: Value[]) {
      return joinValues(this, values, separator);
    },
  },
  {
    usage: 'repeat(text, count: integer)',
    about: 'The text repeated `count` times.',
    example: ["repeat('ab', 2)", "'abab'"],
    type: 'text',
    run(text: string, count: number) {
      checkTextLength(this, text.length * count);
      return text.repeat(Math.max(count, 0));
    },
  },
  {
    usage: 'lpad(text, length: integer, fill?: text)',
    about:
      'The text padded at the start to `length` characters, or truncated if it is longer. The default fill is a space.',
    example: ["lpad('7', 3, '0')", "'007'"],
    type: 'text',
    run: padder(true),
  },
  {
    usage: 'rpad(text, length: integer, fill?: text)',
    about: 'Like `lpad`, but padded at the end.',
    example: ["rpad('a', 3, '.')", "'a..'"],
    type: 'text',
    run: padder(false),
  },
  {
    usage: 'reverse(value)',
    aliases: ['array_reverse'],
    about: 'A string or an array in reverse order.',
    example: ["reverse('abc')", "'cba'"],
    type: 'any',
    run(value: Value) {
      const text = textOf(value);
      if (text !== undefined) return [...text].reverse().join('');
      return Array.isArray(value) ? value.toReversed() : null;
    },
  },
  {
    usage: 'split(text, separator: text)',
    aliases: ['string_to_array'],
    about: 'An array of the parts between separators. An empty separator splits the text into characters.',
    example: ["split('a,b', ',')", "['a', 'b']"],
    type: 'array',
    run: split,
  },
  {
    usage: 'split_part(text, separator: text, position: integer)',
    about:
      'One of the parts between separators, counting from 1, or from the end if negative. An empty string if there are too few parts, and NULL for position 0.',
    example: ["split_part('a@b.org', '@', 2)", "'b.org'"],
    type: 'text',
    run(text: string, separator: string, position: number) {
      if (position === 0) return null;
      const parts = separator === '' ? [text] : text.split(separator);
      return parts.at(position > 0 ? position - 1 : position) ?? '';
    },
  },
  {
    usage: 'regexp_replace(text, pattern: text, new: text, flags?: text)',
    about:
      'The text with the first match of a regular expression replaced. The flag `g` replaces every match, and `i` ignores case. In `new`, `\\1` inserts the first group.',
    example: ["regexp_replace('a1b2', '([0-9])', '<\\1>', 'g')", "'a<1>b<2>'"],
    type: 'text',
    waits: true,
    compile(inputs) {
      const expressionOf = regularExpressions();
      return withArguments(
        this,
        inputs,
        function (text: string, pattern: string, replacement: string, flags: string = '') {
          if (/[^gi]/.test(flags)) throw new GenmaiError('TYPE', 'regexp_replace supports only the flags g and i');
          const matcher = expressionOf(flags.includes('i') ? `(?i)${pattern}` : pattern, this).matcher(text);
          const group = (sequence: string, number: string): string => {
            if (number === '\\') return number;
            return +number <= matcher.groupCount() ? (matcher.group(+number) ?? '') : sequence;
          };
          let [result, at] = ['', 0];
          for (let more = matcher.find(); more; more = flags.includes('g') && matcher.find()) {
            result += text.slice(at, matcher.start()) + replacement.replace(/\\([\d\\])/g, group);
            at = matcher.end();
            checkTextLength(this, result.length);
          }
          return (result + text.slice(at)).toWellFormed();
        },
      );
    },
  },
  {
    usage: 'regexp_substr(text, pattern: text)',
    about: 'The first match of a regular expression, or NULL if there is none.',
    example: ["regexp_substr('ab12c', '[0-9]+')", "'12'"],
    type: 'text',
    waits: true,
    compile(inputs) {
      const expressionOf = regularExpressions();
      return withArguments(this, inputs, function (text: string, pattern: string) {
        const matcher = expressionOf(pattern, this).matcher(text);
        return matcher.find() ? matcher.group() : null;
      });
    },
  },
  {
    usage: 'unicode(text)',
    aliases: ['ascii'],
    about: 'The code point of the first character, or NULL for an empty string.',
    example: ["unicode('é')", '233'],
    type: 'integer',
    run: (text: string) => text.codePointAt(0),
  },
  {
    usage: 'char(...codes: integer)',
    aliases: ['chr'],
    about: 'The string with the given code points.',
    example: ['char(72, 105)', "'Hi'"],
    type: 'text',
    run(...codes: number[]) {
      if (codes.every((code) => code >= 0 && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff)))
        return String.fromCodePoint(...codes);
      throw new GenmaiError('TYPE', 'char takes Unicode code points: numbers from 0 to 0x10FFFF, excluding surrogates');
    },
  },
  {
    usage: 'hex(value)',
    about: 'The bytes of a blob in hexadecimal. Any other value is first converted to UTF-8 text.',
    example: ["hex('Hi')", "'4869'"],
    type: 'text',
    run: (value: Exclude<Value, null>) =>
      toHex(value instanceof Uint8Array ? value : new TextEncoder().encode(toText(value))).toUpperCase(),
  },
];
