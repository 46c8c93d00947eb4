/** The clocks of IANA time zones, from the host's own data. */

import { GenmaiError } from '../runtime/errors.js';
import { DAY } from './interval.js';
import { describeValue } from './json.js';
import { validTime } from './timestamp.js';

const formats = new Map<string | undefined, Intl.DateTimeFormat>();

function formatFor(timeZone: string | undefined): Intl.DateTimeFormat {
  let format = formats.get(timeZone);
  try {
    format ??= new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  } catch {
    throw new GenmaiError(
      'NOT_FOUND',
      `no time zone named ${describeValue(timeZone ?? '')}; give an IANA name, such as 'Europe/Paris'`,
    );
  }
  if (formats.size < 1000) formats.set(timeZone, format);
  return format;
}

/** The milliseconds by which a zone is ahead of UTC at a moment. Without a zone, it is the host's. */
function offsetAt(time: number, zone: string | undefined): number {
  // An offset such as '+02' is east in ISO 8601 and west in PostgreSQL, so it is not guessed at.
  const format = formatFor(/^[+-]/.test(zone ?? '') ? ` ${zone}` : zone);
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT(?:([+-])(\d\d):(\d\d)(?::(\d\d))?)?/.exec(format.format(time)) ?? [];
  return (sign === '-' ? -1000 : 1000) * ((+hours * 60 + +minutes) * 60 + +seconds);
}

/** What the zone's clocks show at a moment, as a TIMESTAMP with those figures. */
export function toWallClock(moment: Date, zone?: string): Date {
  return validTime(new Date(moment.getTime() + offsetAt(moment.getTime(), zone)));
}

/** The moment at which the zone's clocks show a time. Around a change of the clocks it is the later one, as in PostgreSQL. */
export function fromWallClock(clock: Date, zone?: string): Date {
  const time = clock.getTime();
  const [before, after] = [-DAY, DAY].map(
    (distance) => time - offsetAt(validTime(new Date(time + distance)).getTime(), zone),
  );
  return new Date(after + offsetAt(after, zone) === time ? after : before);
}
