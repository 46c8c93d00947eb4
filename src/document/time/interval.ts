/** Parses intervals, such as `1 day 2 hours`, and adds them to timestamps. */

import { GenmaiError } from '../../runtime/errors.js';
import { notFound } from '../../runtime/suggest.js';
import { describeValue } from '../json/json.js';
import { utcDate, validTime } from './timestamp.js';

/** A length of time. Months are kept apart, since they have no fixed length. */
export type Interval = readonly [months: number, milliseconds: number];

export const DAY = 86_400_000;

export const TIME_UNITS: Readonly<Record<string, Interval>> = {
  millisecond: [0, 1],
  second: [0, 1000],
  minute: [0, 60_000],
  hour: [0, 3_600_000],
  day: [0, DAY],
  week: [0, 7 * DAY],
  month: [1, 0],
  quarter: [3, 0],
  year: [12, 0],
};

const ABBREVIATIONS: Readonly<Record<string, string>> = {
  ms: 'millisecond',
  s: 'second',
  sec: 'second',
  m: 'minute',
  min: 'minute',
  h: 'hour',
  hr: 'hour',
  d: 'day',
  w: 'week',
  mon: 'month',
  y: 'year',
  yr: 'year',
};

export function unitNamed(name: string): Interval {
  const lower = name.toLowerCase();
  const found = [lower, lower.replace(/s$/, '')]
    .map((each) => (Object.hasOwn(ABBREVIATIONS, each) ? ABBREVIATIONS[each] : each))
    .find((each) => Object.hasOwn(TIME_UNITS, each));
  if (found === undefined) throw notFound('unit of time', name, Object.keys(TIME_UNITS));
  return TIME_UNITS[found];
}

/** A fraction of a month is that part of 30 days, as in PostgreSQL. */
export function scaleInterval([months, milliseconds]: Interval, factor: number): Interval {
  const whole = Math.trunc(months * factor);
  return [whole, Math.round(milliseconds * factor + (months * factor - whole) * 30 * DAY)];
}

/** Returns the length in milliseconds, counting a month as 30 days. PostgreSQL compares intervals this way. */
export function lengthOfInterval([months, milliseconds]: Interval): number {
  return months * 30 * DAY + milliseconds;
}

export function addIntervals(a: Interval, b: Interval): Interval {
  return [a[0] + b[0], a[1] + b[1]];
}

const PART = /\s*(?:([+-]?)(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?|([+-]?\s*(?:\d+(?:\.\d*)?|\.\d+))\s*([a-z]*))\s*,?/iy;

/** Reads `1 year 2 days`, `1.5 hours`, `2 days 03:30`, `3 days ago`, or ISO 8601's `P1DT2H`. A bare number is seconds. */
export function parseInterval(written: string): Interval {
  const iso = /^P((?:[\d.]+[YMWD])*)(?:T((?:[\d.]+[HMS])+))?$/.exec(written);
  const text = iso ? iso[1].replace('M', 'mon') + (iso[2] ?? '') : written.trim().replace(/\s+ago$/i, '');
  let total: Interval = [0, 0];
  PART.lastIndex = 0;
  do {
    const match = PART.exec(text);
    if (match === null)
      throw new GenmaiError(
        'TYPE',
        `${describeValue(written)} is not an interval; write it as '1 day' or '2 hours 30 minutes'`,
      );
    const [, sign, hours, minutes, seconds = 0, count, unit] = match;
    const part =
      count === undefined
        ? scaleInterval([0, ((+hours * 60 + +minutes) * 60 + +seconds) * 1000], sign === '-' ? -1 : 1)
        : scaleInterval(unitNamed(unit || 'second'), Number(count.replace(/\s/g, '')));
    total = addIntervals(total, part);
  } while (PART.lastIndex < text.length);
  return /\sago\s*$/i.test(written) ? scaleInterval(total, -1) : total;
}

/** If the resulting month is too short for the day, its last day is used. */
export function addInterval(date: Date, [months, milliseconds]: Interval): Date {
  const result = new Date(date);
  if (months !== 0) {
    const [year, month] = [date.getUTCFullYear(), date.getUTCMonth() + months];
    result.setUTCFullYear(year, month, Math.min(date.getUTCDate(), utcDate(year, month + 1, 0).getUTCDate()));
  }
  return validTime(new Date(result.getTime() + milliseconds));
}
