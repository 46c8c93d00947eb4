/** Parses PostgreSQL's text representation of values. */

import { fromHex } from '../../../document/bytes.js';
import { fromJsonText, numberFromText } from '../../../document/cast.js';
import { compareDecimals, type ExactNumber, parseDecimal } from '../../../document/decimal.js';
import { roundDecimal } from '../../../document/decimal-arithmetic.js';
import { parseNumber } from '../../../document/json/json.js';
import { parseTimestamp, startOfDay } from '../../../document/time/timestamp.js';
import type { Value } from '../../../document/value.js';
import { vectorFromText } from '../../../document/vector.js';
import { hasCode } from '../../../runtime/errors.js';
import { readTime } from '../../import/cells.js';
import type { PostgresType } from './types.js';

/** Callbacks for the parts of a value that Genmai cannot represent. */
export interface Losses {
  microseconds(): void;
  nestedArray(): void;
}

const TRUTHS = /^(?:(t|true|y|yes|on|1)|f|false|n|no|off|0)$/i;

/** Parses a value. Returns `undefined` if the Genmai type cannot hold it. */
export function readValue(text: string, type: PostgresType, losses?: Losses): Value | undefined {
  switch (type.family) {
    case 'integer':
      return text.includes('.') ? readNumeric(text, 0) : numberFromText(text);
    case 'numeric':
      return readNumeric(text, type.scale);
    case 'vector':
      return vectorFromText(text);
    case 'real':
    case 'double':
      return /^[-+]?inf(inity)?$/i.test(text) ? Number(`${text[0] === '-' ? '-' : ''}Infinity`) : numberFromText(text);
    case 'boolean': {
      const match = TRUTHS.exec(text.trim());
      return match === null ? undefined : match[1] !== undefined;
    }
    case 'char':
      return text + ' '.repeat(Math.max(0, (type.length ?? 0) - [...text].length));
    case 'uuid':
      return text.toLowerCase();
    case 'bytea':
      return readBytes(text);
    case 'date':
    case 'timestamp':
    case 'timestamptz':
      return readMoment(text, type, losses);
    case 'json':
      return fromJsonText(text);
    case 'array':
      return readArray(text, type.element as PostgresType, losses);
    case 'text':
    case 'citext':
    case 'enum':
    case 'interval':
    case 'unknown':
    case 'other':
      return text;
  }
}

/**
 * Rounds as PostgreSQL does on a write. Returns `undefined` for NaN, the infinities, and numbers of over 10,000 digits.
 */
function readNumeric(text: string, places?: number): ExactNumber | undefined {
  try {
    const number = parseDecimal(text);
    return number === undefined || places === undefined ? number : roundDecimal(number, places);
  } catch (error) {
    if (hasCode(error, 'TYPE')) return undefined;
    throw error;
  }
}

/** Whether Genmai's JSON parser, which returns a double or a 64-bit integer, keeps every digit of a number. */
function isReadExactly(token: string): boolean {
  const decimal = readNumeric(token);
  return decimal !== undefined && compareDecimals(decimal, parseNumber(token)) === 0;
}

function readBytes(text: string): Value | undefined {
  if (text.startsWith('\\x')) return fromHex(text.slice(2));
  const bytes: number[] = [];
  for (const [piece, octal] of text.matchAll(/\\([0-3][0-7]{2})|\\\\?|[^\\]+/g)) {
    if (piece === '\\') return undefined;
    if (octal !== undefined) bytes.push(Number.parseInt(octal, 8));
    else for (const byte of new TextEncoder().encode(piece === '\\\\' ? '\\' : piece)) bytes.push(byte);
  }
  return Uint8Array.from(bytes);
}

function readMoment(text: string, { family }: PostgresType, losses: Losses | undefined): Date | undefined {
  if (!/^\d{4}[-/]\d\d?[-/]\d/.test(text)) return undefined;
  // A type without a time zone ignores any zone in the text.
  const written =
    family === 'timestamptz' ? text : text.replace(/(?<=:\d\d(?:\.\d+)?) ?(?:Z|[-+]\d\d(?::?\d\d)?)$/, '');
  const time = parseTimestamp(written) ?? readTime(written, 'mdy');
  if (time === undefined) return undefined;
  if (family === 'date') return startOfDay(time);
  if (/:\d\d\.\d{3}0*[1-9]/.test(text)) losses?.microseconds();
  return time;
}

/** Parses `{1,NULL,"a b",{2}}`. Returns `undefined` for an array with explicit bounds, such as `[0:1]={a,b}`. */
function readArray(text: string, element: PostgresType, losses: Losses | undefined): Value | undefined {
  if (!text.trimStart().startsWith('{') || element.name === 'box') return undefined;
  const open: Value[][] = [[]];
  for (const [token, quoted] of text.matchAll(/"((?:[^"\\]|\\.)*)"|[{}]|[^{}", \t\n\r][^{}",]*/gs)) {
    if (token === '{') {
      if (open.push([]) > 2) losses?.nestedArray();
      continue;
    }
    const bare = token.replace(/[ \t\n\r]+$/, '');
    let value: Value | undefined = null;
    if (token === '}') value = open.pop();
    else if (bare.toUpperCase() !== 'NULL')
      value = readValue((quoted ?? bare).replace(/\\(.)/gs, '$1'), element, losses);
    if (value === undefined || open.length === 0) return undefined;
    open[open.length - 1].push(value);
  }
  return open.length === 1 && open[0].length === 1 ? open[0][0] : undefined;
}

export interface JsonSurvey {
  /** Called for each key whose value is null. An array element has the key `''`. */
  hasNull(key: string): void;
  /**
   * Called for each key whose value Genmai would print differently: an array, an object, or a number such as `1.50`.
   */
  hasOtherText(key: string): void;
}

/** Scans JSON text, and returns whether every number in it can be stored exactly. */
export function surveyJson(text: string, survey: JsonSurvey): boolean {
  let [key, isExact, isOutermost] = ['', true, true];
  for (const [token, name] of text.matchAll(
    /("[^"\\]*(?:\\.[^"\\]*)*")\s*:|"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*|[{[]|null|true|false/g,
  )) {
    if (token === 'null') survey.hasNull(key);
    else if (token === '{' || token === '[') {
      if (!isOutermost) survey.hasOtherText(key);
      isOutermost = false;
    } else if (/^[-\d]/.test(token) && String(Number(token)) !== token) {
      survey.hasOtherText(key);
      isExact &&= isReadExactly(token);
    }
    key = name === undefined ? '' : String(fromJsonText(name));
  }
  return isExact;
}
