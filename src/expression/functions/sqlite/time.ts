/** The date functions of SQLite's dialect. They return NULL for an invalid time or modifier, where ours throw. */

import { DAY, TIME_UNITS } from '../../../document/time/interval.js';
import { fromWallClock, toWallClock } from '../../../document/time/time-zone.js';
import { startOfDay, utcDate } from '../../../document/time/timestamp.js';
import type { Value } from '../../../document/value.js';
import type { Context } from '../../context.js';
import { askIfGiven, type StaticType, type Term } from '../../term.js';
import { DATE_PARTS, DIRECTIVES, padded } from '../date.js';
import { readsClock } from '../date-modifiers.js';
import { converting, type Exact, exactText, type SqliteFunction } from './arguments.js';
import { numberIn } from './math.js';

/**
 * The first and last times that SQLite supports, in milliseconds since 1970: Julian day 0, and the end of the year
 * 9999.
 */
const [EARLIEST, LATEST] = [-210_866_760_000_000, 253_402_300_799_999];

/** The state of a time while modifiers are applied to it. */
interface SqliteTime {
  /** Milliseconds since 1970, or NaN if the arguments so far do not describe a time. */
  readonly time: number;
  /** The original argument, if it was a number and no modifier has been applied yet. */
  readonly number?: number;
  /** The number of days by which the time overflowed a short month. The modifier `floor` subtracts them. */
  readonly excess?: number;
  /**
   * The time was written with a day that its month lacks, such as 31 February, and still counts as being in that month.
   */
  readonly keepsExcessDays?: boolean;
  readonly zone?: 'utc' | 'localtime';
}

const INVALID: SqliteTime = { time: Number.NaN };

const CLOCK = /^([01]\d|2[0-4]):([0-5]\d)(?::([0-5]\d)(\.\d+)?)?\s*(?:(z)|([+-])(0\d|1[0-4]):([0-5]\d))?\s*$/;
const CALENDAR = /^(-?\d{4})-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])[\st]*(.*)$/s;

/** A time of day, as milliseconds after midnight UTC. */
function readClock(text: string): SqliteTime {
  const match = CLOCK.exec(text);
  if (match === null) return INVALID;
  const [, hours, minutes, seconds = 0, fraction = 0, utc, sign, zoneHours = 0, zoneMinutes = 0] = match;
  const offset = (sign === '-' ? -1 : 1) * (+zoneHours * 60 + +zoneMinutes);
  const time =
    ((+hours * 60 + +minutes - offset) * 60 + +seconds) * 1000 + Math.round(Math.min(+fraction, 0.999) * 1000);
  return { time, zone: utc || sign ? 'utc' : undefined };
}

function onDay(year: number, month: number, day: number, clock: number): SqliteTime {
  const date = utcDate(year, month, day);
  return { time: date.getTime() + clock, excess: date.getUTCDate() === day ? 0 : date.getUTCDate() };
}

function readMoment(context: Context, given: Exclude<Exact, null>): SqliteTime {
  const text = typeof given === 'number' ? '' : exactText(given).toLowerCase();
  const number = numberIn(typeof given === 'number' ? given : text);
  if (number !== undefined) {
    const time = EARLIEST + Math.round(Number(number) * DAY);
    return { time: number >= 0 && time <= LATEST ? time : Number.NaN, number: Number(number) };
  }
  if (text === 'now' || isSubsecond(text)) return { time: context.now().getTime(), zone: 'utc' };
  const [, year = 2000, month = 1, day = 1, rest = text] = CALENDAR.exec(text) ?? [];
  const clock = rest === '' && text !== '' ? { time: 0 } : readClock(rest);
  return { ...onDay(+year, +month - 1, +day, clock.time), zone: clock.zone, keepsExcessDays: true };
}

function isSubsecond(word: Value): boolean {
  return typeof word === 'string' && /^subsec(ond)?$/i.test(word);
}

/** The year, month and day that the time counts as having, and the milliseconds since the start of that day. */
function partsOf({ time, excess = 0, keepsExcessDays }: SqliteTime): [number, number, number, number] {
  const past = keepsExcessDays ? excess : 0;
  const date = new Date(time - past * DAY);
  return [date.getUTCFullYear(), date.getUTCMonth(), date.getUTCDate() + past, +date - +startOfDay(date)];
}

function addMonths(moment: SqliteTime, months: number, milliseconds: number): SqliteTime {
  const [year, month, day, clock] = partsOf(moment);
  return onDay(year, month + months, day, clock + milliseconds);
}

function roundAway(number: number): number {
  return Math.trunc(number + (number < 0 ? -0.5 : 0.5));
}

/** Applies `+3 days`, `-01:30` or `+0001-02-03 04:05`. */
function shift(moment: SqliteTime, modifier: string): SqliteTime {
  const [, written, unit] = /^([+\-\d]\S*)\s+(second|minute|hour|day|month|year)s?$/.exec(modifier) ?? [];
  if (unit !== undefined) {
    const count = Number(numberIn(written));
    const [months, milliseconds] = TIME_UNITS[unit];
    if (months === 0) return { time: moment.time + roundAway(count * milliseconds) };
    return addMonths(moment, Math.trunc(count) * months, roundAway((count % 1) * (unit === 'year' ? 365 : 30) * DAY));
  }
  const sign = modifier[0] === '-' ? -1 : 1;
  const [, years, months, days, clock = '00:00'] =
    /^[+-](\d{4,5})-(0\d|1[01])-([0-2]\d|30)(?:\s(.*))?$/.exec(modifier) ?? [];
  const within = (text: string): number => (readClock(text).time + DAY) % DAY;
  if (years === undefined) return { time: moment.time + sign * within(modifier.replace(/^[+-]/, '')) };
  return addMonths(moment, sign * (12 * +years + +months), sign * (+days * DAY + within(clock)));
}

function fromSeconds(seconds: number | undefined): SqliteTime {
  const time = Number(seconds) * 1000;
  return time >= EARLIEST && time <= LATEST ? { time: Math.round(time) } : INVALID;
}

function toZone(context: Context, moment: SqliteTime, zone: 'utc' | 'localtime'): SqliteTime {
  // A stored value must not depend on the local time zone. `now()` throws in an index or a generated field, so call it
  // as the check.
  context.now();
  if (moment.zone === zone || !isInRange(moment.time)) return moment;
  return { time: (zone === 'utc' ? fromWallClock : toWallClock)(new Date(moment.time)).getTime(), zone };
}

function modify(context: Context, moment: SqliteTime, modifier: string, isFirst: boolean): SqliteTime {
  const { time, number, excess = 0 } = moment;
  switch (modifier) {
    case 'unixepoch':
      return isFirst ? fromSeconds(number) : INVALID;
    case 'julianday':
      return isFirst && number !== undefined ? { time } : INVALID;
    case 'auto':
      if (!isFirst) return INVALID;
      return Number.isNaN(time) ? fromSeconds(number) : moment;
    case 'subsec':
    case 'subsecond':
      return moment;
    case 'ceiling':
      return { time };
    case 'floor':
      return { time: time - excess * DAY };
    case 'utc':
    case 'localtime':
      return toZone(context, moment, modifier);
  }
  const [year, month, day] = partsOf(moment);
  if (modifier === 'start of day') return { ...onDay(year, month, day, 0), keepsExcessDays: true };
  if (modifier === 'start of month') return onDay(year, month, 1, 0);
  if (modifier === 'start of year') return onDay(year, 0, 1, 0);
  if (!modifier.startsWith('weekday ')) return shift(moment, modifier);
  const weekday = Number(numberIn(modifier.slice('weekday '.length)));
  if (!Number.isInteger(weekday) || weekday < 0 || weekday > 6) return INVALID;
  return { time: time + ((weekday - new Date(time).getUTCDay() + 7) % 7) * DAY };
}

function isInRange(time: number): boolean {
  return time >= EARLIEST && time <= LATEST;
}

function dateOf(context: Context, [when = 'now', ...modifiers]: readonly Exact[]): Date | undefined {
  let moment = readMoment(context, when ?? '');
  for (const [i, modifier] of modifiers.entries())
    moment = { zone: moment.zone, ...modify(context, moment, String(modifier).toLowerCase(), i === 0) };
  return isInRange(moment.time) ? new Date(moment.time) : undefined;
}

function julianDay(date: Date): number {
  return (date.getTime() - EARLIEST) / DAY;
}

function directive(letter: string, date: Date, subsecond: boolean): string | undefined {
  if (letter === 's' && subsecond) return (date.getTime() / 1000).toFixed(3);
  if (letter === 'J') return String(Number(julianDay(date).toPrecision(16)));
  if (letter === 'g') return padded(DATE_PARTS.isoyear(date) % 100, 2);
  return letter !== 'L' && Object.hasOwn(DIRECTIVES, letter) ? DIRECTIVES[letter](date) : undefined;
}

function format(pattern: string, date: Date, subsecond = false): string | null {
  let isKnown = true;
  const text = pattern.replace(/%(.?)/gs, (_, letter: string) => {
    const part = directive(letter, date, subsecond);
    isKnown &&= part !== undefined;
    return part ?? '';
  });
  return isKnown ? text : null;
}

function ofMoment(
  name: string,
  type: SqliteFunction['type'],
  give: (date: Date, subsecond: boolean) => Value,
): SqliteFunction {
  return {
    usage: `${name}(when?: value, ...modifiers: text)`,
    type,
    unstable: readsClock(0),
    ...converting(function (...values: Exact[]) {
      const date = dateOf(this, values);
      return date && give(date, values.some(isSubsecond));
    }),
  };
}

function typeOfSeconds(operands: readonly Term[]): StaticType {
  return operands.some((operand) => askIfGiven(operand, isSubsecond)) ? 'double' : 'mixed';
}

/** Returns the modifier that moves `from` to `to`, in the form `+YYYY-MM-DD HH:MM:SS.SSS`. */
export function timeDifference(this: Context, to: Exact, from: Exact): string | null {
  const [end, start] = [dateOf(this, [to]), dateOf(this, [from])];
  if (end === undefined || start === undefined) return null;
  const sign = end < start ? -1 : 1;
  const left = (months: number): number => sign * (+end - addMonths({ time: +start }, sign * months, 0).time);
  let months = sign * ((end.getUTCFullYear() - start.getUTCFullYear()) * 12 + end.getUTCMonth() - start.getUTCMonth());
  while (left(months) < 0) months--;
  const calendar = [
    padded(Math.floor(months / 12), 4),
    padded(months % 12, 2),
    padded(Math.floor(left(months) / DAY), 2),
  ];
  return `${sign < 0 ? '-' : '+'}${calendar.join('-')} ${format('%R:%f', new Date(left(months)))}`;
}

export const TIME_FUNCTIONS: readonly SqliteFunction[] = [
  ofMoment('date', 'text', (date) => format('%F', date)),
  ofMoment('time', 'text', (date, subsecond) => format(subsecond ? '%R:%f' : '%T', date)),
  ofMoment('datetime', 'text', (date, subsecond) => format(subsecond ? '%F %R:%f' : '%F %T', date)),
  ofMoment('julianday', 'double', julianDay),
  ofMoment('unixepoch', typeOfSeconds, (date, subsecond) => (subsecond ? +date / 1000 : DATE_PARTS.epoch(date))),
  {
    usage: 'strftime(format: text, when?: value, ...modifiers: text)',
    type: 'text',
    unstable: readsClock(1),
    ...converting(function (pattern: string, ...values: Exact[]) {
      const date = dateOf(this, values);
      return date && format(pattern, date, values.some(isSubsecond));
    }),
  },
];
