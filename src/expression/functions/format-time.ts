/**
 * The patterns of `to_char` for a time. The tables whose names start with FIRST hold the only patterns that edition 1
 * supports.
 */

import { DAY } from '../../document/time/interval.js';
import { DATE_PARTS, hourOfTwelve, padded } from './date.js';

/** Returns a number and the width to pad it to. */
type NumberField = (date: Date) => [number, number];
/** Returns a word and the width to pad it to. The word is printed in the same case as its pattern. */
type WordField = (date: Date) => [string, number];

const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const DAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');

const FIRST_NUMBER_FIELDS: Record<string, NumberField> = {
  YYYY: (date) => [date.getUTCFullYear(), 4],
  IYYY: (date) => [DATE_PARTS.isoyear(date), 4],
  YY: (date) => [date.getUTCFullYear() % 100, 2],
  HH24: (date) => [date.getUTCHours(), 2],
  HH12: (date) => [hourOfTwelve(date), 2],
  HH: (date) => [hourOfTwelve(date), 2],
  MI: (date) => [date.getUTCMinutes(), 2],
  SS: (date) => [date.getUTCSeconds(), 2],
  MS: (date) => [date.getUTCMilliseconds(), 3],
  US: (date) => [date.getUTCMilliseconds() * 1000, 6],
  MM: (date) => [date.getUTCMonth() + 1, 2],
  DDD: (date) => [DATE_PARTS.doy(date), 3],
  DD: (date) => [date.getUTCDate(), 2],
  D: (date) => [date.getUTCDay() + 1, 1],
  ID: (date) => [DATE_PARTS.isodow(date), 1],
  IW: (date) => [DATE_PARTS.week(date), 2],
  WW: (date) => [Math.ceil(DATE_PARTS.doy(date) / 7), 2],
  W: (date) => [Math.ceil(date.getUTCDate() / 7), 1],
  Q: (date) => [DATE_PARTS.quarter(date), 1],
};

const FIRST_WORD_FIELDS: Record<string, WordField> = {
  MONTH: (date) => [MONTHS[date.getUTCMonth()], 9],
  MON: (date) => [MONTHS[date.getUTCMonth()].slice(0, 3), 3],
  DAY: (date) => [DAYS[date.getUTCDay()], 9],
  DY: (date) => [DAYS[date.getUTCDay()].slice(0, 3), 3],
  AM: (date) => [date.getUTCHours() < 12 ? 'AM' : 'PM', 2],
  PM: (date) => FIRST_WORD_FIELDS.AM(date),
  TZ: () => ['UTC', 3],
  OF: () => ['+00', 3],
};

const JULIAN_DAY_OF_1970 = 2440588;
const ROMAN_MONTHS = 'I II III IV V VI VII VIII IX X XI XII'.split(' ');

function fraction(digits: number): NumberField {
  return (date) => [Math.floor((date.getUTCMilliseconds() * 10 ** digits) / 1000), digits];
}

const secondOfDay: NumberField = (date) => [
  (date.getUTCHours() * 60 + date.getUTCMinutes()) * 60 + date.getUTCSeconds(),
  0,
];
const era: WordField = (date) => [date.getUTCFullYear() > 0 ? 'AD' : 'BC', 2];

function dotted(field: WordField): WordField {
  return (date) => [field(date)[0].replace(/./g, '$&.'), 4];
}

const NUMBER_FIELDS: Record<string, NumberField> = {
  ...FIRST_NUMBER_FIELDS,
  ...Object.fromEntries([1, 2, 3, 4, 5, 6].map((digits) => [`FF${digits}`, fraction(digits)])),
  SSSS: secondOfDay,
  SSSSS: secondOfDay,
  YYY: (date) => [date.getUTCFullYear() % 1000, 3],
  Y: (date) => [date.getUTCFullYear() % 10, 1],
  IYY: (date) => [DATE_PARTS.isoyear(date) % 1000, 3],
  IY: (date) => [DATE_PARTS.isoyear(date) % 100, 2],
  I: (date) => [DATE_PARTS.isoyear(date) % 10, 1],
  IDDD: (date) => [(DATE_PARTS.week(date) - 1) * 7 + DATE_PARTS.isodow(date), 3],
  CC: (date) => [Math.ceil(date.getUTCFullYear() / 100), 2],
  J: (date) => [Math.floor(date.getTime() / DAY) + JULIAN_DAY_OF_1970, 0],
};

const WORD_FIELDS: Record<string, WordField> = {
  ...FIRST_WORD_FIELDS,
  'A.M.': dotted(FIRST_WORD_FIELDS.AM),
  'P.M.': dotted(FIRST_WORD_FIELDS.AM),
  AD: era,
  BC: era,
  'A.D.': dotted(era),
  'B.C.': dotted(era),
  RM: (date) => [ROMAN_MONTHS[date.getUTCMonth()], 4],
  'Y,YYY': (date) => [padded(date.getUTCFullYear(), 4).replace(/\d{3}$/, ',$&'), 0],
  TZH: () => ['+00', 3],
  TZM: () => ['00', 2],
  FX: () => ['', 0],
};

export const TIME_FIELD_NAMES = [...Object.keys(NUMBER_FIELDS), ...Object.keys(WORD_FIELDS)];

/** Matches a quoted string, or the longest of the field names together with its prefix and suffix. */
function fieldPattern(prefixes: string, names: readonly string[]): RegExp {
  const choices = names.toSorted((a, b) => b.length - a.length).map((name) => name.replaceAll('.', '\\.'));
  return new RegExp(`"([^"]*)"|(${prefixes})?(${choices.join('|')})(TH)?`, 'gi');
}

const FIELDS = fieldPattern('FM|TM', TIME_FIELD_NAMES);
const FIRST_FIELDS = fieldPattern('FM', Object.keys({ ...FIRST_NUMBER_FIELDS, ...FIRST_WORD_FIELDS }));

/** Whether a pattern means the same in both editions. */
export function hasOnlyFirstFields(pattern: string): boolean {
  return pattern.replace(FIELDS, '<$&>') === pattern.replace(FIRST_FIELDS, '<$&>');
}

function inCaseOf(model: string, text: string): string {
  if (model === model.toUpperCase()) return text.toUpperCase();
  return model === model.toLowerCase() ? text.toLowerCase() : text;
}

export function formatTime(date: Date, pattern: string, edition: 1 | 2): string {
  return pattern.replace(
    edition === 1 ? FIRST_FIELDS : FIELDS,
    (_, quoted: string | undefined, prefix: string | undefined, name: string, suffix = '') => {
      if (quoted !== undefined) return quoted;
      const word = WORD_FIELDS[name.toUpperCase()];
      if (word !== undefined) {
        const [text, width] = word(date);
        return inCaseOf(name, text).padEnd(prefix ? 0 : width) + suffix;
      }
      const [value, width] = NUMBER_FIELDS[name.toUpperCase()](date);
      const isTight = prefix?.toUpperCase() === 'FM' && !/^FF/i.test(name);
      const ordinal = (Math.floor((value % 100) / 10) !== 1 && ['th', 'st', 'nd', 'rd'][value % 10]) || 'th';
      return padded(value, isTight ? 0 : width) + (suffix ? inCaseOf(suffix, ordinal) : '');
    },
  );
}
