/** All in UTC. Text is accepted wherever a TIMESTAMP is. */
import { cast } from '../../document/cast.js';
import { utcDate, validTime } from '../../document/timestamp.js';
import type { Value } from '../../document/value.js';
import { isNumeric } from '../../document/value.js';
import { GenmaiError } from '../../runtime/errors.js';
import { notFound } from '../../runtime/suggest.js';
import type { Context } from '../context.js';
import type { FunctionDefinition } from './definition.js';

const DAY = 86_400_000;

/** A unit is a fixed length of time, or a number of months. */
const UNITS: Record<string, { milliseconds: number } | { months: number }> = {
  millisecond: { milliseconds: 1 },
  second: { milliseconds: 1000 },
  minute: { milliseconds: 60_000 },
  hour: { milliseconds: 3_600_000 },
  day: { milliseconds: DAY },
  week: { milliseconds: 7 * DAY },
  month: { months: 1 },
  quarter: { months: 3 },
  year: { months: 12 },
};

function dayOfYear(date: Date): number {
  return Math.floor((date.getTime() - utcDate(date.getUTCFullYear(), 0, 1).getTime()) / DAY) + 1;
}

const PARTS: Record<string, (date: Date) => number> = {
  year: (date) => date.getUTCFullYear(),
  quarter: (date) => Math.floor(date.getUTCMonth() / 3) + 1,
  month: (date) => date.getUTCMonth() + 1,
  // An ISO week belongs to the year of its Thursday.
  week: (date) => Math.ceil(dayOfYear(new Date(truncate('week', date).getTime() + 3 * DAY)) / 7),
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

function lookUp<Entry>(table: Record<string, Entry>, name: string): Entry {
  const key = name.toLowerCase().replace(/s$/, '');
  if (!Object.hasOwn(table, key)) throw notFound('unit of time', name, Object.keys(table));
  return table[key];
}

function truncate(name: string, date: Date): Date {
  const unit = lookUp(UNITS, name);
  if ('months' in unit)
    return validTime(utcDate(date.getUTCFullYear(), date.getUTCMonth() - (date.getUTCMonth() % unit.months), 1));
  // Weeks start on Monday, and time started on a Thursday.
  const lead = unit === UNITS.week ? 3 * DAY : 0;
  return validTime(new Date(Math.floor((date.getTime() + lead) / unit.milliseconds) * unit.milliseconds - lead));
}

/** A day that the new month lacks becomes its last. */
function add(date: Date, count: number, name: string): Date {
  const unit = lookUp(UNITS, name);
  if ('milliseconds' in unit) return validTime(new Date(date.getTime() + count * unit.milliseconds));
  const [year, month] = [date.getUTCFullYear(), date.getUTCMonth() + Math.trunc(count * unit.months)];
  const result = new Date(date);
  result.setUTCFullYear(year, month, Math.min(date.getUTCDate(), utcDate(year, month + 1, 0).getUTCDate()));
  return validTime(result);
}

function difference(name: string, from: Date, to: Date): number {
  const unit = lookUp(UNITS, name);
  if ('milliseconds' in unit) return Math.trunc((to.getTime() - from.getTime()) / unit.milliseconds) + 0;
  if (to < from) return 0 - difference(name, to, from);
  const months = (to.getUTCFullYear() - from.getUTCFullYear()) * 12 + to.getUTCMonth() - from.getUTCMonth();
  return Math.floor((add(from, months, 'month') > to ? months - 1 : months) / unit.months);
}

const SHORTHANDS: Record<string, string> = { F: '%Y-%m-%d', T: '%H:%M:%S', R: '%H:%M' };
const DIRECTIVES: Record<string, [part: string, width: number]> = {
  Y: ['year', 4],
  m: ['month', 2],
  d: ['day', 2],
  H: ['hour', 2],
  M: ['minute', 2],
  S: ['second', 2],
  L: ['millisecond', 3],
  j: ['doy', 3],
  w: ['dow', 1],
  u: ['isodow', 1],
  V: ['week', 2],
  s: ['epoch', 1],
};

function format(pattern: string, date: Date): string {
  return pattern.replace(/%(.?)/gs, (directive, letter: string) => {
    if (letter === '%') return letter;
    if (letter === 'f') return format('%S.%L', date);
    if (Object.hasOwn(SHORTHANDS, letter)) return format(SHORTHANDS[letter], date);
    if (!Object.hasOwn(DIRECTIVES, letter))
      throw new GenmaiError('TYPE', `strftime has no directive ${directive.toWellFormed()}`);
    const [part, width] = DIRECTIVES[letter];
    const number = PARTS[part](date);
    return (number < 0 ? '-' : '') + String(Math.abs(number)).padStart(width, '0');
  });
}

/** SQLite's functions take the word `now`, or nothing, for the present. */
function moment(context: Context, value: Value = 'now'): Date {
  return value === 'now' ? context.now() : (cast(value, 'timestamp') as Date);
}

function formatter(pattern: string): (this: Context, when?: Value) => string {
  return function (when) {
    return format(pattern, moment(this, when));
  };
}

export const DATE_FUNCTIONS: readonly FunctionDefinition[] = [
  {
    usage: 'now()',
    about: 'The time at which the statement first asks for it. Also spelt CURRENT_TIMESTAMP.',
    example: ["now() > '2020-01-01'", 'TRUE'],
    type: 'timestamp',
    compile: () => (_, context) => context.now(),
  },
  {
    usage: 'date_part(part: text, timestamp)',
    about: `One of ${Object.keys(PARTS).join(', ')}. Also spelt EXTRACT(part FROM timestamp).`,
    example: ["date_part('month', '2025-04-03')", '4'],
    type: 'integer',
    run: (part: string, date: Date) => lookUp(PARTS, part)(date),
  },
  {
    usage: 'date_trunc(unit: text, timestamp)',
    about: `The start of a ${Object.keys(UNITS).join(', ')}.`,
    example: ["date_trunc('month', '2025-04-03')", "TIMESTAMP '2025-04-01'"],
    type: 'timestamp',
    run: truncate,
  },
  {
    usage: 'date_add(timestamp, count: double, unit: text)',
    about: 'Later, or earlier if the count is negative.',
    example: ["date_add('2025-01-31', 1, 'month')", "TIMESTAMP '2025-02-28'"],
    type: 'timestamp',
    run: add,
  },
  {
    usage: 'date_diff(unit: text, from: timestamp, to: timestamp)',
    about: 'The whole units between two times.',
    example: ["date_diff('day', '2025-04-03', '2025-05-03')", '30'],
    type: 'integer',
    run: difference,
  },
  {
    usage: 'strftime(format: text, when?: value)',
    about: 'As text, with %Y %m %d %H %M %S %L %f %F %T %R %j %w %u %V %s %%.',
    example: ["strftime('%d/%m/%Y', '2025-04-03')", "'03/04/2025'"],
    type: 'text',
    run(pattern: string, when?: Value) {
      return format(pattern, moment(this, when));
    },
  },
  {
    usage: 'date(when?: value)',
    about: 'The day, as text.',
    example: ["date('2025-04-03T14:30:00Z')", "'2025-04-03'"],
    type: 'text',
    run: formatter('%F'),
  },
  {
    usage: 'time(when?: value)',
    about: 'The time of day, as text.',
    example: ["time('2025-04-03T14:30:00Z')", "'14:30:00'"],
    type: 'text',
    run: formatter('%T'),
  },
  {
    usage: 'datetime(when?: value)',
    about: 'Both, as text.',
    example: ["datetime('2025-04-03T14:30+02:00')", "'2025-04-03 12:30:00'"],
    type: 'text',
    run: formatter('%F %T'),
  },
  {
    usage: 'unixepoch(when?: value)',
    about: 'Seconds since 1970.',
    example: ["unixepoch('1970-01-02')", '86400'],
    type: 'integer',
    run(when?: Value) {
      return PARTS.epoch(moment(this, when));
    },
  },
  {
    usage: 'to_timestamp(value)',
    about: 'A TIMESTAMP from seconds since 1970, or from text.',
    example: ['to_timestamp(86400)', "TIMESTAMP '1970-01-02'"],
    type: 'timestamp',
    run: (value: Value) =>
      isNumeric(value) ? validTime(new Date(Math.round(Number(value) * 1000))) : cast(value, 'timestamp'),
  },
  {
    usage: 'make_date(year: integer, month: integer, day: integer)',
    about: 'Midnight of a day.',
    example: ['make_date(2025, 4, 3)', "TIMESTAMP '2025-04-03'"],
    type: 'timestamp',
    run(year: number, month: number, day: number) {
      const date = utcDate(year, month - 1, day);
      if (date.getUTCMonth() === month - 1 && date.getUTCDate() === day) return date;
      throw new GenmaiError('TYPE', `there is no day ${year}-${month}-${day}`);
    },
  },
];
