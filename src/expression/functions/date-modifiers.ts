/**
 * Evaluates the arguments of `date`, `time`, `strftime` and the other functions that come from SQLite: a time in one of
 * several forms, followed by modifiers such as '+1 day'. Invalid input is an error. `sqlite/time.ts` has the version
 * for SQLite's dialect, which returns NULL instead.
 */

import { cast, numberFromText } from '../../document/cast.js';
import { describeValue } from '../../document/json/json.js';
import {
  addInterval,
  DAY,
  type Interval,
  parseInterval,
  scaleInterval,
  unitNamed,
} from '../../document/time/interval.js';
import { fromWallClock, toWallClock } from '../../document/time/time-zone.js';
import { parseTimestamp, startOfDay, utcDate, validTime } from '../../document/time/timestamp.js';
import { isNumeric, toDouble, type Value } from '../../document/value.js';
import { GenmaiError } from '../../runtime/errors.js';
import type { Context } from '../context.js';
import type { Term } from '../term.js';

const JULIAN_DAY_OF_1970 = 2_440_587.5;
const LAST_JULIAN_DAY = 5_373_484.5;

export function julianDayOf(date: Date): number {
  return date.getTime() / DAY + JULIAN_DAY_OF_1970;
}

/** A number is a Julian day, unless the first modifier says that it is seconds since 1970. */
function startOf(context: Context, when: Value, first: string | undefined): Date {
  if (typeof when === 'string' && /^(now|subsec(ond)?)$/i.test(when)) return context.now();
  const number =
    typeof when === 'string' && (first === 'unixepoch' || first === 'auto' || parseTimestamp(when) === undefined)
      ? numberFromText(when)
      : when;
  if (!isNumeric(number))
    return cast(typeof when === 'string' && /^\d\d:\d\d/.test(when) ? `2000-01-01 ${when}` : when, 'timestamp') as Date;
  const count = toDouble(number);
  const isJulian = count >= 0 && count < LAST_JULIAN_DAY;
  if (first === 'unixepoch' || (first === 'auto' && !isJulian)) return validTime(new Date(Math.round(count * 1000)));
  if (isJulian) return new Date(Math.round((count - JULIAN_DAY_OF_1970) * DAY));
  throw new GenmaiError(
    'TYPE',
    `${number} is out of range for a Julian day; for seconds since 1970, add the modifier 'unixepoch'`,
  );
}

/** A day that the new month lacks overflows into the next month, unless the modifier `floor` follows. */
function shift(date: Date, [months, milliseconds]: Interval, floors: boolean): Date {
  if (floors) return addInterval(date, [months, milliseconds]);
  const moved = new Date(date);
  moved.setUTCMonth(date.getUTCMonth() + months);
  return new Date(moved.getTime() + milliseconds);
}

function distanceOf(modifier: string): Interval | undefined {
  const [, count, unit] =
    /^([+-]?(?:\d+(?:\.\d*)?|\.\d+)) +(second|minute|hour|day|month|year)s?$/.exec(modifier) ?? [];
  if (unit === 'year') return [12 * Math.trunc(+count), Math.round((+count % 1) * 365 * DAY)];
  if (unit !== undefined) return scaleInterval(unitNamed(unit), +count);
  const [, sign, years = 0, months = 0, days = 0, time] =
    /^([+-]?)(?:(\d{4})-(\d\d)-(\d\d) ?)?(\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?$/.exec(modifier) ?? [];
  if (sign === undefined || modifier === sign) return undefined;
  return scaleInterval([12 * +years + +months, +days * DAY + parseInterval(time ?? '0')[1]], sign === '-' ? -1 : 1);
}

function modify(context: Context, date: Date, modifier: string, next: string | undefined): Date {
  const distance = distanceOf(modifier);
  if (distance !== undefined) return shift(date, distance, next === 'floor');
  if (/^weekday [0-6]$/.test(modifier))
    return new Date(date.getTime() + ((Number(modifier.at(-1)) - date.getUTCDay() + 7) % 7) * DAY);
  switch (modifier) {
    case 'start of day':
      return startOfDay(date);
    case 'start of month':
      return utcDate(date.getUTCFullYear(), date.getUTCMonth(), 1);
    case 'start of year':
      return utcDate(date.getUTCFullYear(), 0, 1);
    case 'localtime':
    case 'utc':
      // A stored value must not depend on the local time zone. `now()` throws in an index or a generated field, so call
      // it as the check.
      context.now();
      return modifier === 'utc' ? fromWallClock(date) : toWallClock(date);
    case 'unixepoch':
    case 'julianday':
    case 'auto':
    case 'floor':
    case 'ceiling':
    case 'subsec':
    case 'subsecond':
      return date;
    default:
      throw new GenmaiError(
        'TYPE',
        `there is no modifier ${describeValue(modifier)} for a date; examples are '+1 day', 'start of month', 'weekday 1' and 'unixepoch'`,
      );
  }
}

/** Returns the time that the arguments describe, and whether they ask for fractions of a second. */
export function momentOf(
  context: Context,
  [when = 'now', ...rest]: readonly Value[],
): { date: Date; subsecond: boolean } {
  const modifiers = rest.map((modifier) => String(modifier).trim().toLowerCase());
  const date = modifiers.reduce(
    (time, modifier, i) => validTime(modify(context, time, modifier, modifiers[i + 1])),
    startOf(context, when, modifiers[0]),
  );
  return { date, subsecond: [when, ...modifiers].some((each) => each === 'subsec' || each === 'subsecond') };
}

/**
 * Returns a test of whether a call visibly uses the clock or the local time zone. `position` is the index of its time
 * argument.
 */
export function readsClock(position: number): (operands: readonly Term[]) => boolean {
  return (operands) =>
    operands.length <= position ||
    operands.some((term) => term.kind === 'constant' && /^(now|localtime|utc)$/i.test(String(term.value)));
}
