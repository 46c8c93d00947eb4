/** Values as text: SQLite's `printf` and PostgreSQL's `to_char`. Names are English, whatever the host's locale is. */

import { wholePartOf } from '../../document/arithmetic.js';
import { cast, numberFromText, toText } from '../../document/cast.js';
import { compareDecimals, Decimal, type ExactNumber, formatScaled, toScaled } from '../../document/decimal.js';
import { roundDecimal } from '../../document/decimal-arithmetic.js';
import { describeValue } from '../../document/json.js';
import { isNumeric, isPlainNumber, type Value } from '../../document/value.js';
import { GenmaiError, raise } from '../../runtime/errors.js';
import type { Context } from '../context.js';
import type { FunctionDefinition } from './definition.js';
import { formatTime, hasOnlyFirstFields, TIME_FIELD_NAMES } from './format-time.js';
import { roundHalfAway } from './number.js';
import { allow } from './text.js';

function grouped(digits: string): string {
  return digits.replace(/^\d+/, (whole) => BigInt(whole).toLocaleString('en-US'));
}

function fixed(magnitude: number, places: number): string {
  if (magnitude >= 1e21) return `${BigInt(magnitude)}${places > 0 ? '.' : ''}${'0'.repeat(places)}`;
  return magnitude.toFixed(Math.min(places, 100));
}

function exponential(magnitude: number, places: number): string {
  return magnitude.toExponential(Math.min(places, 100)).replace(/e([+-])(\d)$/, 'e$10$2');
}

function general(magnitude: number, digits: number): string {
  const exponent = Number(exponential(magnitude, digits - 1).split('e')[1]);
  const text =
    exponent < -4 || exponent >= digits ? exponential(magnitude, digits - 1) : fixed(magnitude, digits - 1 - exponent);
  return text.replace(/(\.\d*?)0*(e|$)/, (_, kept: string, end: string) => (kept === '.' ? '' : kept) + end);
}

/** As in SQLite, a text counts for the number that it starts with, and NULL for zero. */
function numberIn(value: Value): number | bigint {
  if (value instanceof Decimal) return value.toNumber();
  if (isPlainNumber(value)) return value;
  return typeof value === 'string'
    ? (numberFromText(value) ?? (Number.parseFloat(value) || 0))
    : Number(value === true);
}

function numeral(
  letter: string,
  flags: string,
  precision: number | undefined,
  value: Value,
): { sign: string; digits: string } {
  const isWhole = 'diuxXo'.includes(letter);
  const number = value instanceof Decimal && isWhole ? wholePartOf(value) : numberIn(value);
  const radix = { x: 16, X: 16, o: 8, u: 10 }[letter];
  const signOf = (isNegative: boolean): string =>
    isNegative ? '-' : flags.includes('+') ? '+' : flags.includes(' ') ? ' ' : '';
  if (value instanceof Decimal && letter === 'f') {
    const places = precision ?? 6;
    const digits = formatScaled(toScaled(roundDecimal(value, places)), places).replace('-', '');
    return { sign: signOf(value.units < 0n), digits };
  }
  if (number === Number.POSITIVE_INFINITY || number === Number.NEGATIVE_INFINITY)
    return { sign: signOf(number < 0), digits: 'Inf' };
  if (radix !== undefined || letter === 'd' || letter === 'i') {
    const whole = typeof number === 'bigint' ? number : BigInt(Math.trunc(number));
    const digits = (radix === undefined ? (whole < 0n ? -whole : whole) : BigInt.asUintN(64, whole))
      .toString(radix)
      .padStart(precision ?? 0, '0');
    return {
      sign:
        radix === undefined
          ? signOf(whole < 0n)
          : flags.includes('#') && whole !== 0n
            ? ({ x: '0x', X: '0X', o: '0' }[letter] ?? '')
            : '',
      digits,
    };
  }
  const [magnitude, places] = [Math.abs(Number(number)), precision ?? 6];
  return {
    sign: signOf(number < 0),
    digits:
      letter === 'f'
        ? fixed(magnitude, places)
        : /e/i.test(letter)
          ? exponential(magnitude, places)
          : general(magnitude, places || 1),
  };
}

function textual(letter: string, precision: number | undefined, value: Value): string {
  if (value === null) return letter === 'Q' ? 'NULL' : letter === 'q' || letter === 'w' ? '(NULL)' : '';
  const characters = [...toText(value)];
  if (letter === 'c') return (characters[0] ?? '').repeat(precision ?? 1);
  const text = characters.slice(0, precision).join('');
  if (letter === 'w') return text.replaceAll('"', '""');
  return letter === 's' ? text : letter === 'q' ? text.replaceAll("'", "''") : `'${text.replaceAll("'", "''")}'`;
}

/** `convert` is given each value with the letter of its directive. */
export function printf(
  context: Context,
  pattern: string,
  values: readonly Value[],
  convert = (_letter: string, value: Value): Value => value,
): string {
  let [next, length] = [0, 0];
  const take = (letter = 'd'): Value => convert(letter, values[next++] ?? null);
  return pattern.replace(
    /%([-+ 0#,!]*)(\*|\d*)(?:\.(\*|\d*))?l{0,2}(.?)/gs,
    (directive, flags: string, widthText: string, precisionText: string | undefined, letter: string) => {
      if (letter === '%') return letter;
      if (!/^[diuxXofeEgGszcqQw]$/.test(letter))
        throw new GenmaiError('TYPE', `printf has no directive ${directive.toWellFormed()}`);
      const width = Math.trunc(Number(widthText === '*' ? numberIn(take()) : widthText));
      const precision =
        precisionText === undefined
          ? undefined
          : Math.abs(Math.trunc(Number(precisionText === '*' ? numberIn(take()) : precisionText)));
      length += Math.abs(width) + (precision ?? 0);
      allow(context, length);
      let text: string;
      if (/[szcqQw]/.test(letter)) text = textual(letter === 'z' ? 's' : letter, precision, take(letter));
      else {
        const { sign, digits } = numeral(letter, flags, precision, take(letter));
        const shown = /[XEG]/.test(letter)
          ? digits.toUpperCase()
          : flags.includes(',') && /[diuf]/.test(letter)
            ? grouped(digits)
            : digits;
        text = sign + (flags.includes('0') && !flags.includes('-') ? shown.padStart(width - sign.length, '0') : shown);
      }
      const padding = ' '.repeat(Math.max(0, Math.abs(width) - [...text].length));
      return flags.includes('-') || width < 0 ? text + padding : padding + text;
    },
  );
}

function formatNumeral(value: ExactNumber, pattern: string): string {
  const [, tight, before, plus, whole, point, fraction = '', after] =
    /^(FM)?([\p{Sc} ]*)(S?)([90,G]*)(?:([.D])([90]*))?([%\p{Sc} ]*)$/iu.exec(pattern) ??
    raise(
      new GenmaiError(
        'TYPE',
        `to_char knows only 9, 0, the comma, the point, G, D, S and FM in the pattern of a number, not ${describeValue(pattern)}`,
      ),
    );
  const isNegative = compareDecimals(value, 0) < 0;
  const [integer, decimals = ''] = (
    typeof value === 'number'
      ? fixed(Number.isFinite(value) ? Number(roundHalfAway(Math.abs(value), fraction.length)) : 1e99, fraction.length)
      : formatScaled(toScaled(roundDecimal(value, fraction.length)), fraction.length).replace('-', '')
  ).split('.');
  const places = whole.replace(/[,G]/gi, '');
  const digits = [
    ...(integer === '0' && point ? '' : integer).padStart(
      places.includes('0') ? places.length - places.indexOf('0') : 0,
      '0',
    ),
  ];
  const fits = digits.length <= places.length;
  const filled = [...whole]
    .reverse()
    .map((mark) => (/[,G]/i.test(mark) ? (digits.length > 0 ? ',' : '') : fits ? (digits.pop() ?? '') : '#'))
    .reverse()
    .join('');
  const tail = fits
    ? tight
      ? decimals.replace(/0+$/, '').padEnd(fraction.lastIndexOf('0') + 1, '0')
      : decimals
    : '#'.repeat(fraction.length);
  const sign = isNegative && /[1-9]/.test(integer + decimals) ? '-' : plus ? '+' : '';
  return before + (sign + filled).padStart(tight ? 0 : whole.length + 1) + (point ? `.${tail}` : '') + after;
}

function toChar(edition: 1 | 2): (value: Value, pattern: string) => string {
  return (value, pattern) =>
    isNumeric(value) ? formatNumeral(value, pattern) : formatTime(cast(value, 'timestamp') as Date, pattern, edition);
}

export const FORMAT_FUNCTIONS: readonly FunctionDefinition[] = [
  {
    usage: 'printf(format: text, ...values: nullable)',
    aliases: ['format'],
    about: "As in C, with SQLite's %q, %Q, %w and comma.",
    example: ["printf('%-4s|%05.1f|%,d', 'a', 2.25, 12345)", "'a   |002.3|12,345'"],
    type: 'text',
    run(pattern: string, ...values: Value[]) {
      return printf(this, pattern, values);
    },
  },
  {
    usage: 'to_char(value, pattern: text)',
    about: `A time, with ${TIME_FIELD_NAMES.join(' ')}, FM and TH; or a number, with 9 0 , . G D S and FM.`,
    example: ["to_char('2025-04-03 14:30', 'FMDay, FMDDth Mon YYYY HH24:MI')", "'Thursday, 3rd Apr 2025 14:30'"],
    type: 'text',
    run: toChar(2),
    inEdition1: ([, pattern]) =>
      pattern.kind === 'constant' && hasOnlyFirstFields(String(pattern.value)) ? undefined : { run: toChar(1) },
  },
];
