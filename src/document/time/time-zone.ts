/** Converts between UTC and the local time of an IANA time zone, using the host's time zone data. */

import { GenmaiError } from '../../runtime/errors.js';
import { describeValue } from '../json/json.js';
import { DAY } from './interval.js';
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

/**
 * The fixed offset of each abbreviation, in minutes ahead of UTC, as in PostgreSQL. The host interprets some of them
 * differently: it takes BST for Bangladesh, and applies daylight saving time to PST.
 */
const ABBREVIATIONS = new Map(
  Object.entries({
    ...{ GMT: 0, UT: 0, UCT: 0, WET: 0, BST: 60, CET: 60, MET: 60, WAT: 60, CEST: 120, MEST: 120, EET: 120, SAST: 120 },
    ...{
      EEST: 180,
      EAT: 180,
      MSK: 180,
      PKT: 300,
      IST: 330,
      HKT: 480,
      SGT: 480,
      AWST: 480,
      JST: 540,
      KST: 540,
      ACST: 570,
    },
    ...{ AEST: 600, ACDT: 630, AEDT: 660, NZST: 720, NZDT: 780, NDT: -150, NST: -210, ADT: -180, BRT: -180, AST: -240 },
    ...{ EDT: -240, EST: -300, CDT: -300, CST: -360, MDT: -360, MST: -420, PDT: -420, PST: -480, AKDT: -480 },
    ...{ AKST: -540, HST: -600 },
  }),
);

/** Whether a zone is written as an abbreviation, known or not. */
export function isAbbreviation(zone: string): boolean {
  return ABBREVIATIONS.has(zone.toUpperCase()) || /^[a-z]{2,3}t$/i.test(zone);
}

function offsetOfAbbreviation(zone: string): number | undefined {
  const minutes = ABBREVIATIONS.get(zone.toUpperCase());
  if (minutes !== undefined) return minutes * 60_000;
  if (!isAbbreviation(zone)) return undefined;
  throw new GenmaiError(
    'NOT_FOUND',
    `the time zone abbreviation ${describeValue(zone)} is unknown or has several meanings; give an IANA name, such as 'Asia/Kolkata'`,
  );
}

/** Returns how many milliseconds a zone is ahead of UTC at a moment. The default zone is the host's. */
function offsetAt(time: number, zone: string | undefined, edition: 1 | 2): number {
  // A stored CHECK may use edition 1, in which an abbreviation has the host's meaning.
  const fixed = zone === undefined || edition === 1 ? undefined : offsetOfAbbreviation(zone);
  if (fixed !== undefined) return fixed;
  // An offset such as '+02' means east in ISO 8601 but west in PostgreSQL. The added space makes the host reject it.
  const format = formatFor(/^[+-]/.test(zone ?? '') ? ` ${zone}` : zone);
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT(?:([+-])(\d\d):(\d\d)(?::(\d\d))?)?/.exec(format.format(time)) ?? [];
  return (sign === '-' ? -1000 : 1000) * ((+hours * 60 + +minutes) * 60 + +seconds);
}

/** Returns the local time in a zone at a moment, as a TIMESTAMP whose UTC fields show that time. */
export function toWallClock(moment: Date, zone?: string, edition: 1 | 2 = 2): Date {
  return validTime(new Date(moment.getTime() + offsetAt(moment.getTime(), zone, edition)));
}

/**
 * The reverse of `toWallClock`. If a clock change makes the time ambiguous, it picks the later moment, as PostgreSQL
 * does.
 */
export function fromWallClock(clock: Date, zone?: string, edition: 1 | 2 = 2): Date {
  const time = clock.getTime();
  const [before, after] = [-DAY, DAY].map(
    (distance) => time - offsetAt(validTime(new Date(time + distance)).getTime(), zone, edition),
  );
  return new Date(after + offsetAt(after, zone, edition) === time ? after : before);
}
