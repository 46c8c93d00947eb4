/**
 * The date and time functions. They work in UTC unless they are given a zone, and accept a string wherever they take a
 * TIMESTAMP.
 */

import { cast } from '../../document/cast.js';
import { addInterval, DAY, TIME_UNITS, unitNamed } from '../../document/time/interval.js';
import { fromWallClock, isAbbreviation, toWallClock } from '../../document/time/time-zone.js';
import { utcDate, validTime } from '../../document/time/timestamp.js';
import { isNumeric, toDouble, type Value } from '../../document/value.js';
import { GenmaiError } from '../../runtime/errors.js';
import { notFound } from '../../runtime/suggest.js';
import { julianDayOf, momentOf, readsClock } from './date-modifiers.js';
import type { FunctionDefinition } from './definition.js';

function dayOfYear(date: Date): number {
  return Math.floor((date.getTime() - utcDate(date.getUTCFullYear(), 0, 1).getTime()) / DAY) + 1;
}

/** An ISO week belongs to the year of its Thursday. */
function thursdayOf(date: Date): Date {
  return new Date(truncate('week', date).getTime() + 3 * DAY);
}

export const DATE_PARTS: Record<string, (date: Date) => number> = {
  year: (date) => date.getUTCFullYear(),
  quarter: (date) => Math.floor(date.getUTCMonth() / 3) + 1,
  month: (date) => date.getUTCMonth() + 1,
  week: (date) => Math.ceil(dayOfYear(thursdayOf(date)) / 7),
  isoyear: (date) => thursdayOf(date).getUTCFullYear(),
  day: (date) => date.getUTCDate(),
  dow: (date) => date.getUTCDay(),
  isodow: (date) => date.getUTCDay() || 7,
  doy: dayOfYear,
  hour: (date) => date.getUTCHours(),
  minute: (date) => date.getUTCMinutes(),
  second: (date) => date.getUTCSeconds(),
  millisecond: (date) => date.getUTCMilliseconds(),
  epoch: (date) => Math.floor(date.getTime() / 1000),
};

function partOf(name: string, date: Date): number {
  const key = name.toLowerCase().replace(/s$/, '');
  if (!Object.hasOwn(DATE_PARTS, key)) throw notFound('unit of time', name, Object.keys(DATE_PARTS));
  return DATE_PARTS[key](date);
}

function truncate(name: string, date: Date): Date {
  const [months, milliseconds] = unitNamed(name);
  if (months > 0)
    return validTime(utcDate(date.getUTCFullYear(), date.getUTCMonth() - (date.getUTCMonth() % months), 1));
  // Weeks start on Monday, but 1 January 1970 was a Thursday.
  const lead = milliseconds === 7 * DAY ? 3 * DAY : 0;
  return validTime(new Date(Math.floor((date.getTime() + lead) / milliseconds) * milliseconds - lead));
}

/**
 * As in PostgreSQL, truncating to a unit shorter than a day keeps the time's UTC offset. So when the clocks go back,
 * the two occurrences of the repeated hour stay distinct.
 */
function truncateInZone(name: string, date: Date, zone: string): Date {
  const [months, milliseconds] = unitNamed(name);
  const clock = toWallClock(date, zone);
  const start = truncate(name, clock);
  return months > 0 || milliseconds >= DAY ? fromWallClock(start, zone) : new Date(+date - (+clock - +start));
}

function add(date: Date, count: number, name: string): Date {
  const [months, milliseconds] = unitNamed(name);
  return addInterval(date, [Math.trunc(count * months), count * milliseconds]);
}

function difference(name: string, from: Date, to: Date): number {
  const [unit, milliseconds] = unitNamed(name);
  if (unit === 0) return Math.trunc((to.getTime() - from.getTime()) / milliseconds) + 0;
  if (to < from) return 0 - difference(name, to, from);
  const months = (to.getUTCFullYear() - from.getUTCFullYear()) * 12 + to.getUTCMonth() - from.getUTCMonth();
  return Math.floor((add(from, months, 'month') > to ? months - 1 : months) / unit);
}

export function padded(number: number, width: number, fill = '0'): string {
  return (number < 0 ? '-' : '') + String(Math.abs(number)).padStart(width, fill);
}

export function hourOfTwelve(date: Date): number {
  return date.getUTCHours() % 12 || 12;
}

const part =
  (name: string, width: number, fill?: string) =>
  (date: Date): string =>
    padded(DATE_PARTS[name](date), width, fill);
const weekFrom =
  (firstDay: number) =>
  (date: Date): string =>
    padded(Math.floor((dayOfYear(date) + 6 - ((date.getUTCDay() + 7 - firstDay) % 7)) / 7), 2);

export const DIRECTIVES: Record<string, (date: Date) => string> = {
  Y: part('year', 4),
  m: part('month', 2),
  d: part('day', 2),
  e: part('day', 2, ' '),
  H: part('hour', 2),
  k: part('hour', 2, ' '),
  I: (date) => padded(hourOfTwelve(date), 2),
  l: (date) => padded(hourOfTwelve(date), 2, ' '),
  p: (date) => (date.getUTCHours() < 12 ? 'AM' : 'PM'),
  P: (date) => (date.getUTCHours() < 12 ? 'am' : 'pm'),
  M: part('minute', 2),
  S: part('second', 2),
  L: part('millisecond', 3),
  f: (date) => format('%S.%L', date),
  F: (date) => format('%Y-%m-%d', date),
  T: (date) => format('%H:%M:%S', date),
  R: (date) => format('%H:%M', date),
  j: part('doy', 3),
  w: part('dow', 1),
  u: part('isodow', 1),
  U: weekFrom(0),
  W: weekFrom(1),
  V: part('week', 2),
  G: part('isoyear', 4),
  s: part('epoch', 1),
  J: (date) => String(julianDayOf(date)),
  '%': () => '%',
};

function format(pattern: string, date: Date): string {
  return pattern.replace(/%(.?)/gs, (directive, letter: string) => {
    if (!Object.hasOwn(DIRECTIVES, letter))
      throw new GenmaiError(
        'TYPE',
        `strftime has no directive ${directive.toWellFormed()}; write %% for a percent sign`,
      );
    return DIRECTIVES[letter](date);
  });
}

/** Defines a function in SQLite's style, whose arguments are a time and its modifiers. */
function ofMoment(
  type: FunctionDefinition['type'],
  give: (date: Date, subsecond: boolean) => Value,
): Pick<FunctionDefinition, 'type' | 'unstable' | 'run'> {
  return {
    type,
    unstable: readsClock(0),
    run(...values: Value[]) {
      const { date, subsecond } = momentOf(this, values);
      return give(date, subsecond);
    },
  };
}

function inZone(convert: typeof toWallClock): Pick<FunctionDefinition, 'run' | 'inEdition1'> {
  return {
    run: (zone: string, date: Date) => convert(date, zone),
    inEdition1: ([given]) =>
      given.kind === 'constant' && !isAbbreviation(String(given.value))
        ? undefined
        : { run: (zone: string, date: Date) => convert(date, zone, 1) },
  };
}

export const DATE_FUNCTIONS: readonly FunctionDefinition[] = [
  {
    usage: 'now()',
    about: 'The current time, which stays the same throughout a statement. Also written CURRENT_TIMESTAMP.',
    example: ["now() > '2020-01-01'", 'TRUE'],
    type: 'timestamp',
    unstable: true,
    compile: () => (_, context) => context.now(),
  },
  {
    usage: 'date_part(part: text, timestamp)',
    about: `One part of a time: ${Object.keys(DATE_PARTS).join(', ')}. Also written EXTRACT(part FROM timestamp).`,
    example: ["date_part('month', '2025-04-03')", '4'],
    type: 'integer',
    run: partOf,
  },
  {
    usage: 'date_trunc(unit: text, timestamp, zone?: text)',
    about: `The time rounded down to a unit, in UTC or in the given zone. The units are ${Object.keys(TIME_UNITS).join(', ')}.`,
    example: ["date_trunc('month', '2025-04-03')", "TIMESTAMP '2025-04-01'"],
    type: 'timestamp',
    unstable: (operands) => operands.length > 2,
    run: (name: string, date: Date, zone?: string) =>
      zone === undefined ? truncate(name, date) : truncateInZone(name, date, zone),
  },
  {
    usage: 'date_add(timestamp, count: double, unit: text)',
    about: 'The time plus `count` units. A negative count moves it earlier.',
    example: ["date_add('2025-01-31', 1, 'month')", "TIMESTAMP '2025-02-28'"],
    type: 'timestamp',
    run: add,
  },
  {
    usage: 'date_diff(unit: text, from: timestamp, to: timestamp)',
    about: 'The number of whole units from `from` to `to`, which is negative if `to` is earlier.',
    example: ["date_diff('day', '2025-04-03', '2025-05-03')", '30'],
    type: 'integer',
    run: difference,
  },
  {
    usage: 'strftime(format: text, when?: value, ...modifiers: text)',
    about: `The time formatted as text. The directives are ${Object.keys(DIRECTIVES)
      .map((letter) => `%${letter}`)
      .join(' ')}.`,
    example: ["strftime('%d/%m/%Y', '2025-04-03')", "'03/04/2025'"],
    type: 'text',
    unstable: readsClock(1),
    run(pattern: string, ...values: Value[]) {
      return format(pattern, momentOf(this, values).date);
    },
  },
  {
    usage: 'date(when?: value, ...modifiers: text)',
    about: 'The date as YYYY-MM-DD. If `when` is omitted, here and in similar functions, it is the current time.',
    example: ["date('2025-04-03T14:30:00Z', 'start of month', '-1 day')", "'2025-03-31'"],
    ...ofMoment('text', (date) => format('%F', date)),
  },
  {
    usage: 'time(when?: value, ...modifiers: text)',
    about: 'The time of day as HH:MM:SS.',
    example: ["time('2025-04-03T14:30:00Z')", "'14:30:00'"],
    ...ofMoment('text', (date, subsecond) => format(subsecond ? '%R:%f' : '%T', date)),
  },
  {
    usage: 'datetime(when?: value, ...modifiers: text)',
    about: 'The date and time as YYYY-MM-DD HH:MM:SS.',
    example: ["datetime('2025-04-03T14:30+02:00')", "'2025-04-03 12:30:00'"],
    ...ofMoment('text', (date, subsecond) => format(subsecond ? '%F %R:%f' : '%F %T', date)),
  },
  {
    usage: 'unixepoch(when?: value, ...modifiers: text)',
    about: 'The number of seconds since the start of 1970.',
    example: ["unixepoch('1970-01-02')", '86400'],
    ...ofMoment(
      (operands) =>
        operands.some((term) => term.kind === 'constant' && /^subsec/i.test(String(term.value))) ? 'double' : 'integer',
      (date, subsecond) => (subsecond ? date.getTime() / 1000 : DATE_PARTS.epoch(date)),
    ),
  },
  {
    usage: 'julianday(when?: value, ...modifiers: text)',
    about: 'The Julian day: the number of days since noon on 24 November 4714 BC.',
    example: ["julianday('2025-04-03') - julianday('2025-04-01')", '2'],
    ...ofMoment('double', julianDayOf),
  },
  {
    usage: 'timezone(zone: text, timestamp)',
    about: 'The local time in an IANA time zone at that moment. Also written `timestamp AT TIME ZONE zone`.',
    example: ["timezone('Asia/Tokyo', '2025-04-03T12:00Z')", "TIMESTAMP '2025-04-03 21:00'"],
    type: 'timestamp',
    unstable: true,
    ...inZone(toWallClock),
  },
  {
    usage: 'from_timezone(zone: text, clock: timestamp)',
    about: 'The moment at which the local time in a zone is `clock`. The inverse of `timezone`.',
    example: ["from_timezone('Asia/Tokyo', '2025-04-03 21:00')", "TIMESTAMP '2025-04-03T12:00Z'"],
    type: 'timestamp',
    unstable: true,
    ...inZone(fromWallClock),
  },
  {
    usage: 'to_timestamp(value)',
    about: 'A TIMESTAMP from a number of seconds since 1970, or from a string.',
    example: ['to_timestamp(86400)', "TIMESTAMP '1970-01-02'"],
    type: 'timestamp',
    run: (value: Value) =>
      isNumeric(value) ? validTime(new Date(Math.round(toDouble(value) * 1000))) : cast(value, 'timestamp'),
  },
  {
    usage: 'make_date(year: integer, month: integer, day: integer)',
    about: 'Midnight UTC at the start of that day. A day that does not exist is an error.',
    example: ['make_date(2025, 4, 3)', "TIMESTAMP '2025-04-03'"],
    type: 'timestamp',
    run(year: number, month: number, day: number) {
      const date = utcDate(year, month - 1, day);
      if (date.getUTCMonth() === month - 1 && date.getUTCDate() === day) return date;
      throw new GenmaiError('TYPE', `there is no day ${year}-${month}-${day}`);
    },
  },
];
