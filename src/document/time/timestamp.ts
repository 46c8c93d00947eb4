import { GenmaiError } from '../../runtime/errors.js';

const ISO_8601 =
  /^(\d{4}|[+-]\d{6})(?:-(\d\d)(?:-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:Z|UTC|([+-])(\d\d)(?::?(\d\d))?)?)?)?)?$/i;

/** Reads ISO 8601, from a bare year to a full time. With no offset it is UTC. */
export function parseTimestamp(text: string): Date | undefined {
  if (text.charCodeAt(0) > 0x39) return undefined;
  const match = ISO_8601.exec(text);
  if (match === null) return undefined;
  const [
    ,
    year,
    month = 1,
    day = 1,
    hour = 0,
    minute = 0,
    second = 0,
    fraction = '',
    sign,
    zoneHour = 0,
    zoneMinute = 0,
  ] = match;
  const date = utcDate(+year, +month - 1, +day);
  if (date.getUTCMonth() !== +month - 1 || +hour > 23 || +minute > 59 || +second > 59) return undefined;
  if (+zoneHour > 23 || +zoneMinute > 59) return undefined;
  const offset = (sign === '-' ? -1 : 1) * (+zoneHour * 60 + +zoneMinute);
  date.setUTCHours(+hour, +minute - offset, +second, +fraction.padEnd(3, '0').slice(0, 3));
  return Number.isNaN(date.getTime()) ? undefined : date;
}

/** Like `Date.UTC`, but the years 0 to 99 mean themselves. */
export function utcDate(year: number, monthIndex: number, day: number): Date {
  const date = new Date(0);
  date.setUTCFullYear(year, monthIndex, day);
  return date;
}

/** Throws if a computed time is outside the range of a Date. */
export function validTime(date: Date): Date {
  if (Number.isNaN(date.getTime())) throw new GenmaiError('TYPE', 'the result is outside the range of a TIMESTAMP');
  return date;
}

/** Midnight, UTC, of a time's day. */
export function startOfDay(date: Date): Date {
  return utcDate(date.getUTCFullYear(), date.getUTCMonth(), date.getUTCDate());
}
