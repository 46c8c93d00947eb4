/**
 * Formats values as text: SQLite's `printf` and PostgreSQL's `to_char`. Names are in English, whatever the host's
 * locale is.
 */

import { wholePartOf } from '../../document/arithmetic.js';
import { cast, numberFromText, toText } from '../../document/cast.js';
import { compareDecimals, Decimal, type ExactNumber, formatScaled, toScaled } from '../../document/decimal.js';
import { roundDecimal } from '../../document/decimal-arithmetic.js';
import { describeValue } from '../../document/json/json.js';
import { isNumeric, isPlainNumber, type Value } from '../../document/value.js';
import { GenmaiError, raise } from '../../runtime/errors.js';
import type { Context } from '../context.js';
import type { FunctionDefinition } from './definition.js';
import { formatTime, hasOnlyFirstFields, TIME_FIELD_NAMES } from './format-time.js';
import { roundHalfAway } from './number.js';
import { checkTextLength } from './text.js';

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

/** As in SQLite, a string counts as the number that it starts with, and NULL counts as zero. */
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
  const signOf = (isNegative: boolean): string => {
    if (isNegative) return '-';
    if (flags.includes('+')) return '+';
    return flags.includes(' ') ? ' ' : '';
  };
  if (value instanceof Decimal && letter === 'f') {
    const places = precision ?? 6;
    const digits = formatScaled(toScaled(roundDecimal(value, places)), places).replace('-', '');
    return { sign: signOf(value.units < 0n), digits };
  }
  if (number === Number.POSITIVE_INFINITY || number === Number.NEGATIVE_INFINITY)
    return { sign: signOf(number < 0), digits: 'Inf' };
  if (radix !== undefined || letter === 'd' || letter === 'i') {
    const whole = typeof number === 'bigint' ? number : BigInt(Math.trunc(number));
    const digitsOf = (magnitude: bigint): string => magnitude.toString(radix).padStart(precision ?? 0, '0');
    if (radix === undefined) return { sign: signOf(whole < 0n), digits: digitsOf(whole < 0n ? -whole : whole) };
    const prefix = { x: '0x', X: '0X', o: '0' }[letter] ?? '';
    return { sign: flags.includes('#') && whole !== 0n ? prefix : '', digits: digitsOf(BigInt.asUintN(64, whole)) };
  }
  const [magnitude, places] = [Math.abs(Number(number)), precision ?? 6];
  const sign = signOf(number < 0);
  if (letter === 'f') return { sign, digits: fixed(magnitude, places) };
  return { sign, digits: /e/i.test(letter) ? exponential(magnitude, places) : general(magnitude, places || 1) };
}

function textual(letter: string, precision: number | undefined, value: Value): string {
  if (value === null) return { Q: 'NULL', q: '(NULL)', w: '(NULL)' }[letter] ?? '';
  const characters = [...toText(value)];
  if (letter === 'c') return (characters[0] ?? '').repeat(precision ?? 1);
  const text = characters.slice(0, precision).join('');
  if (letter === 'w') return text.replaceAll('"', '""');
  if (letter === 's') return text;
  const escaped = text.replaceAll("'", "''");
  return letter === 'q' ? escaped : `'${escaped}'`;
}

/** `convert` is called with each value and the letter of its directive, before the value is formatted. */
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
        throw new GenmaiError(
          'TYPE',
          `printf has no directive ${directive.toWellFormed()}; write %% for a percent sign`,
        );
      const width = Math.trunc(Number(widthText === '*' ? numberIn(take()) : widthText));
      const precision =
        precisionText === undefined
          ? undefined
          : Math.abs(Math.trunc(Number(precisionText === '*' ? numberIn(take()) : precisionText)));
      length += Math.abs(width) + (precision ?? 0);
      checkTextLength(context, length);
      let text: string;
      if (/[szcqQw]/.test(letter)) text = textual(letter === 'z' ? 's' : letter, precision, take(letter));
      else {
        const { sign, digits } = numeral(letter, flags, precision, take(letter));
        let shown = digits;
        if (/[XEG]/.test(letter)) shown = digits.toUpperCase();
        else if (flags.includes(',') && /[diuf]/.test(letter)) shown = grouped(digits);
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
        `to_char supports only 9, 0, the comma, the point, G, D, S and FM in the pattern of a number, not ${describeValue(pattern)}`,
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
    .map((mark) => {
      if (/[,G]/i.test(mark)) return digits.length > 0 ? ',' : '';
      return fits ? (digits.pop() ?? '') : '#';
    })
    .reverse()
    .join('');
  const shownDecimals = tight ? decimals.replace(/0+$/, '').padEnd(fraction.lastIndexOf('0') + 1, '0') : decimals;
  const tail = fits ? shownDecimals : '#'.repeat(fraction.length);
  const positiveSign = plus ? '+' : '';
  const sign = isNegative && /[1-9]/.test(integer + decimals) ? '-' : positiveSign;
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
    about:
      "The values formatted as by C's printf. SQLite's %q, %Q and %w are supported, and so is its comma flag for thousands.",
    example: ["printf('%-4s|%05.1f|%,d', 'a', 2.25, 12345)", "'a   |002.3|12,345'"],
    type: 'text',
    run(pattern: string, ...values: Value[]) {
      return printf(this, pattern, values);
    },
  },
  {
    usage: 'to_char(value, pattern: text)',
    about: `A time or a number formatted as in PostgreSQL. The patterns for a time are ${TIME_FIELD_NAMES.join(' ')}, FM and TH. The patterns for a number are 9 0 , . G D S and FM.`,
    example: ["to_char('2025-04-03 14:30', 'FMDay, FMDDth Mon YYYY HH24:MI')", "'Thursday, 3rd Apr 2025 14:30'"],
    type: 'text',
    run: toChar(2),
    inEdition1: ([, pattern]) =>
      pattern.kind === 'constant' && hasOnlyFirstFields(String(pattern.value)) ? undefined : { run: toChar(1) },
  },
];
