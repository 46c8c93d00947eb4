/** Parses the text of a cell as a number, an amount of money or a time, in the formats that people commonly use. */

import { parseTimestamp } from '../../document/time/timestamp.js';
import { fitsInteger, fromBigInt } from '../../document/value.js';

export type DecimalMark = '.' | ',';
export type DateOrder = 'dmy' | 'mdy';

const GROUPED: Record<DecimalMark, RegExp> = {
  '.': /^[-+]?[1-9]\d{0,2}([,' \u00a0\u202f]\d{3})+(\.\d+)?$/,
  ',': /^[-+]?[1-9]\d{0,2}([.' \u00a0\u202f]\d{3})+(,\d+)?$/,
};

/**
 * Matches ambiguous numbers such as `1.234` and `1,234`, where the mark may be a decimal mark or a thousands separator.
 */
export const EITHER_WAY = /^[-+]?[1-9]\d{0,2}[.,]\d{3}$/;

/** Rewrites a number with a point as its decimal mark. With `grouped`, thousands separators are removed. */
export function respell(cell: string, mark: DecimalMark, grouped: boolean): string | undefined {
  const text = grouped && GROUPED[mark].test(cell) ? cell.replace(mark === '.' ? /[^\d.+-]/g : /[^\d,+-]/g, '') : cell;
  if (mark === '.') return text;
  return text.includes('.') ? undefined : text.replace(',', '.');
}

function significantDigits(text: string): string {
  return text.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');
}

/** Parses a number, or returns `undefined` if that would lose information, as it would for `00501` or `+33`. */
export function exactNumber(text: string | undefined): number | bigint | undefined {
  if (
    text === undefined ||
    !/^-?(?:(?:0|[1-9]\d*)(?:\.\d+)?|\.\d+)(?:[eE][+-]\d{1,3})?$|^-?\d\.\d+[eE]\d{1,3}$/.test(text)
  )
    return undefined;
  const number = Number(text) + 0;
  if (text.length <= 15 && number !== 0 && Number.isFinite(number)) return number;
  if (/^-?\d+$/.test(text))
    return text.length <= 20 && fitsInteger(BigInt(text)) ? fromBigInt(BigInt(text)) : undefined;
  // Programs print a double with up to 17 digits. NumPy prints 19.
  return significantDigits(text).length <= 19 && isPrintedDouble(text, number) ? number : undefined;
}

/** Whether `text` could be a printed double: printing `number` with the same number of digits reproduces it. */
export function isPrintedDouble(text: string, number: number): boolean {
  const digits = significantDigits(text);
  if (digits.length > 100 || !Number.isFinite(number)) return false;
  return significantDigits(number.toPrecision(digits.length || 1)) === digits;
}

const LOCAL_DATE =
  /^(\d{1,2}|\d{4})([./-])(\d{1,2})\2(\d{1,2}|\d{4})(?:[T ,]+(\d{1,2}):(\d\d)(:\d\d(?:\.\d+)?)? ?([ap]m)?)?$/i;

/**
 * Returns the only possible order for a date such as 25/04/2025, `either` for an ambiguous date such as 03/04/2025, and
 * `undefined` if the order does not matter.
 */
export function orderShownBy(cell: string): DateOrder | 'either' | undefined {
  const [, first, , second, year] = LOCAL_DATE.exec(cell) ?? [];
  if (year?.length !== 4 || first.length === 4 || +first === +second) return undefined;
  if (+first > 12) return 'dmy';
  return +second > 12 ? 'mdy' : 'either';
}

/** Parses ISO 8601, or a numeric date with a four-digit year. A time without a zone is UTC. */
export function readTime(cell: string, order: DateOrder): Date | undefined {
  const match = LOCAL_DATE.exec(cell);
  if (match === null) return parseTimestamp(cell);
  const [, first, , second, third, hour = '0', minute = '00', seconds = '', half] = match;
  let [year, month, day] = [first, second, third];
  if (first.length !== 4) [year, month, day] = order === 'dmy' ? [third, second, first] : [third, first, second];
  if (half !== undefined && +hour > 12) return undefined;
  const hours = half === undefined ? +hour : (+hour % 12) + (/p/i.test(half) ? 12 : 0);
  const two = (part: string | number): string => String(part).padStart(2, '0');
  return year.length === 4
    ? parseTimestamp(`${year}-${two(month)}-${two(day)}T${two(hours)}:${minute}${seconds}`)
    : undefined;
}

const CURRENCY = String.raw`[A-Z]{0,2}\p{Sc}|(?:USD|EUR|GBP|CHF|JPY|CAD|AUD|INR|SEK|NOK|DKK|PLN|kr|zł|Kč)`;
const AMOUNT = new RegExp(
  String.raw`^(\(?)([-+−]?)(${CURRENCY})?\s?([-+−]?)(\d(?:[\d.,' \u00a0\u202f]*\d)?)(?:\s?(${CURRENCY}))?(\)?)$`,
  'u',
);

/**
 * Splits an amount such as `$1,234.50`, `12,50 €` or `(20.00)` into number and currency. Negative numbers get a `-`.
 */
export function amountOf(cell: string): { number: string; currency: string } | undefined {
  const [, opening, outer, before, inner, digits, after, closing] = AMOUNT.exec(cell) ?? [];
  if (
    digits === undefined ||
    opening.length !== closing.length ||
    (before && after) ||
    (opening + outer + inner).length > 1
  )
    return undefined;
  const currency = before ?? after ?? '';
  // USD100 may be a product code, and (12) may refer to a footnote.
  if (/^[a-z]{2,3}-?\d+$/i.test(cell) || (currency === '' && !(opening && /[.,]\d\d$/.test(digits)))) return undefined;
  return { number: /[(−-]/.test(opening + outer + inner) ? `-${digits}` : digits, currency };
}

/** Classifies a cell roughly, which is enough to tell a header from a data row. */
export function kindOf(cell: string): 'empty' | 'date' | 'amount' | 'number' | 'text' {
  const text = cell.trim();
  if (text === '') return 'empty';
  if (
    /^\d\d?[ -][a-z]{3,9}[ -]\d{4}$/i.test(text) ||
    LOCAL_DATE.test(text) ||
    (/^\d{4}-\d\d-\d\d/.test(text) && parseTimestamp(text))
  )
    return 'date';
  if (/^-\d[\d.,]*$|^\d[\d.,]*[.,]\d0$/.test(text) || amountOf(text)) return 'amount';
  return /^[-+]?\d[\d.,]*$/.test(text) ? 'number' : 'text';
}
