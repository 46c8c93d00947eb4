/**
 * SQLite's functions that do not conflict with any of ours, and so are available under their usual names in every
 * dialect.
 */

import { fromHex, toHex } from '../../../document/bytes.js';
import { Decimal } from '../../../document/decimal.js';
import { describeValue } from '../../../document/json/json.js';
import { realToText, sqliteInteger } from '../../../document/sqlite-values.js';
import { GenmaiError } from '../../../runtime/errors.js';
import { limitError } from '../../../runtime/limits.js';
import type { Context } from '../../context.js';
import { askIfGiven, type Term } from '../../term.js';
import { readsClock } from '../date-modifiers.js';
import type { FunctionDefinition } from '../definition.js';
import { converting, type Exact, exactText, keepingReals } from './arguments.js';
import { errorPosition, prettyJson } from './json.js';
import { timeDifference } from './time.js';

/** The release of SQLite whose behaviour the dialect follows. */
const SQLITE_VERSION = '3.49.1';

function quote(value: Exact): string {
  if (value === null) return 'NULL';
  if (typeof value === 'bigint' || value instanceof Decimal) return String(value);
  if (value instanceof Uint8Array) return `X'${toHex(value).toUpperCase()}'`;
  if (typeof value !== 'number') return `'${exactText(value).replaceAll("'", "''")}'`;
  const text = realToText(value).replace('Inf', '9.0e+999');
  return Number(text) === value ? text : realToText(value, 17);
}

function quoteWithEscapes(value: Exact): string {
  if (typeof value !== 'string' || !/[^ -\u{10ffff}]/u.test(value)) return quote(value);
  const escaped = value.replace(/\\|[^ -\u{10ffff}]/gu, (character) =>
    character === '\\' ? '\\\\' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  return `unistr(${quote(escaped)})`;
}

/** The Soundex digit for each letter from A to Z. */
const SOUNDS = '01230120022455012623010202';

function soundex(value: Exact): string {
  const word = /[a-z].*/is.exec(exactText(value ?? ''))?.[0];
  if (word === undefined) return '?000';
  const digits = word.replace(/./gs, (letter) =>
    /[a-z]/i.test(letter) ? SOUNDS[letter.toUpperCase().charCodeAt(0) - 65] : '0',
  );
  const sounds = digits.replace(/(\d)\1+/g, '$1').slice(1);
  return (word[0].toUpperCase() + sounds.replaceAll('0', '')).padEnd(4, '0').slice(0, 4);
}

/** Ignored characters may appear between bytes, but not between the two digits of a byte. */
function unhex(text: string, ignored = ''): Uint8Array | undefined {
  const separators = new Set(ignored);
  let isValid = true;
  const digits = text.replace(/([\da-fA-F]{2})|./gsu, (character, byte?: string) => {
    isValid &&= byte !== undefined || (separators.has(character) && !/[\da-f]/i.test(character));
    return byte ?? '';
  });
  return isValid ? fromHex(digits) : undefined;
}

function unistr(text: string): string {
  const escapes = /\\(?:(\\)|u?([\da-fA-F]{4})|\+([\da-fA-F]{6})|U([\da-fA-F]{8}))?/g;
  const unescaped = text.replace(escapes, (_, backslash?: string, short?: string, medium?: string, long?: string) => {
    const code = Number.parseInt(short ?? medium ?? long ?? '', 16);
    if (backslash !== undefined || code <= 0x10ffff) return backslash ?? String.fromCodePoint(code);
    throw new GenmaiError(
      'TYPE',
      `${describeValue(text)} has an invalid Unicode escape; write \\u00e9, or \\\\ for a backslash`,
    );
  });
  return unescaped.toWellFormed();
}

function blankBlob(context: Context, size: Exact, least: number): Uint8Array {
  const length = Math.max(Number(sqliteInteger(size ?? 0)), least);
  if (length > context.limits.documentSize) throw limitError(context.limits, 'documentSize', 'a blob is too long');
  return new Uint8Array(length);
}

/** The largest number of bytes that `getRandomValues` fills in one call. */
const RANDOM_CHUNK = 65_536;

function hinted([value, probability]: readonly Term[]): Term {
  if (
    probability === undefined ||
    askIfGiven(probability, (given) => typeof given === 'number' && given >= 0 && given <= 1)
  )
    return value;
  throw new GenmaiError('TYPE', 'the second argument of likelihood must be a constant from 0.0 to 1.0');
}

export const SQLITE_ADDITIONS: readonly FunctionDefinition[] = [
  {
    usage: 'quote(value: nullable)',
    about: 'The value as an SQLite literal, in which a backslash is an ordinary character.',
    example: ['quote(1.0)', "'1.0'"],
    type: 'text',
    coerce: keepingReals,
    ...converting(quote),
  },
  {
    usage: 'unistr_quote(value: nullable)',
    about: 'Like `quote`, but a string with control characters is written as a call of `unistr`.',
    example: ['length(unistr_quote(char(1)))', '16'],
    type: 'text',
    ...converting(quoteWithEscapes),
  },
  {
    usage: 'unistr(text)',
    about:
      'The string with the escapes `\\XXXX`, `\\uXXXX`, `\\+XXXXXX` and `\\UXXXXXXXX` replaced by their characters.',
    example: ["unistr(char(92) || '00e9')", "'é'"],
    type: 'text',
    ...converting(unistr),
  },
  {
    usage: 'soundex(value: nullable)',
    about: 'The Soundex code, which is the same for English names that sound alike.',
    example: ["soundex('Rupert')", "'R163'"],
    type: 'text',
    ...converting(soundex),
  },
  {
    usage: 'unhex(text, ignored?: text)',
    about:
      'A blob decoded from hexadecimal digits, or NULL if they are invalid. The characters in `ignored` may appear between bytes.',
    example: ["hex(unhex('48-69', '-'))", "'4869'"],
    type: 'blob',
    ...converting(unhex),
  },
  {
    usage: 'zeroblob(size: nullable)',
    about: 'A blob of `size` zero bytes.',
    example: ['hex(zeroblob(2))', "'0000'"],
    type: 'blob',
    ...converting(function (size: Exact) {
      return blankBlob(this, size, 0);
    }),
  },
  {
    usage: 'randomblob(size: nullable)',
    about: 'A blob of `size` random bytes. It has at least one byte.',
    example: ['length(randomblob(16))', '16'],
    type: 'blob',
    volatile: true,
    ...converting(function (size: Exact) {
      const bytes = blankBlob(this, size, 1);
      for (let at = 0; at < bytes.length; at += RANDOM_CHUNK)
        crypto.getRandomValues(bytes.subarray(at, at + RANDOM_CHUNK));
      return bytes;
    }),
  },
  {
    usage: 'likely(value: nullable)',
    aliases: ['unlikely'],
    about: 'The value unchanged. In SQLite this is a hint to the planner, but here it is ignored.',
    example: ['likely(2)', '2'],
    type: 'mixed',
    bind: hinted,
  },
  {
    usage: 'likelihood(value: nullable, probability: double)',
    about: 'The value unchanged, as with `likely`.',
    example: ['likelihood(2, 0.5)', '2'],
    type: 'mixed',
    bind: hinted,
  },
  {
    usage: 'timediff(to: value, from: value)',
    about: 'The difference between two times, as a `datetime` modifier that moves `from` to `to`.',
    example: ["timediff('2025-04-03', '2024-03-01')", "'+0001-01-02 00:00:00.000'"],
    type: 'text',
    unstable: readsClock(0),
    ...converting(timeDifference),
  },
  {
    usage: 'json_pretty(json: value, indent?: nullable)',
    about: 'The value as indented JSON text, with a line for each element and field.',
    example: ["replace(json_pretty([1], '.'), char(10), '/')", "'[/.1/]'"],
    type: 'text',
    ...converting(prettyJson),
  },
  {
    usage: 'json_error_position(json: value)',
    about: 'The position of the first syntax error, counting from 1, or 0 if the string is valid JSON or JSON5.',
    example: ["json_error_position('[1,,]')", '4'],
    type: 'integer',
    ...converting(errorPosition),
  },
  {
    usage: 'sqlite_version()',
    about: 'The version of SQLite whose behaviour the SQLite dialect follows.',
    example: ['sqlite_version()', `'${SQLITE_VERSION}'`],
    type: 'text',
    run: () => SQLITE_VERSION,
  },
];
