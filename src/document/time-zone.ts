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

/**
 * The minutes by which each abbreviation is ahead of UTC, all year round, as in PostgreSQL. The host has its own meanings
 * for some of them: it takes BST for Bangladesh, and PST for the clocks of Los Angeles in summer too.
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

/** The milliseconds by which a zone is ahead of UTC at a moment. Without a zone, it is the host's. */
function offsetAt(time: number, zone: string | undefined, edition: 1 | 2): number {
  // In edition 1, in which a CHECK may be stored, an abbreviation has the host's meaning.
  const fixed = zone === undefined || edition === 1 ? undefined : offsetOfAbbreviation(zone);
  if (fixed !== undefined) return fixed;
  // An offset such as '+02' is east in ISO 8601 and west in PostgreSQL, so it is not guessed at.
  const format = formatFor(/^[+-]/.test(zone ?? '') ? ` ${zone}` : zone);
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT(?:([+-])(\d\d):(\d\d)(?::(\d\d))?)?/.exec(format.format(time)) ?? [];
  return (sign === '-' ? -1000 : 1000) * ((+hours * 60 + +minutes) * 60 + +seconds);
}

/** What the zone's clocks show at a moment, as a TIMESTAMP with those figures. */
export function toWallClock(moment: Date, zone?: string, edition: 1 | 2 = 2): Date {
  return validTime(new Date(moment.getTime() + offsetAt(moment.getTime(), zone, edition)));
}

/** The moment at which the zone's clocks show a time. Around a change of the clocks it is the later one, as in PostgreSQL. */
export function fromWallClock(clock: Date, zone?: string, edition: 1 | 2 = 2): Date {
  const time = clock.getTime();
  const [before, after] = [-DAY, DAY].map(
    (distance) => time - offsetAt(validTime(new Date(time + distance)).getTime(), zone, edition),
  );
  return new Date(after + offsetAt(after, zone, edition) === time ? after : before);
}
