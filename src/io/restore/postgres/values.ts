/** Reads the texts in which PostgreSQL writes its values. */

import { fromHex } from '../../../document/bytes.js';
import { fromJsonText, numberFromText } from '../../../document/cast.js';
import { parseTimestamp, startOfDay } from '../../../document/timestamp.js';
import type { Value } from '../../../document/value.js';
import { exactNumber, readTime } from '../../import/cells.js';
import type { PostgresType } from './types.js';

/** Is told what a value has that ours cannot show. */
export interface Losses {
  microseconds(): void;
  nestedArray(): void;
}

const TRUTHS = /^(?:(t|true|y|yes|on|1)|f|false|n|no|off|0)$/i;

/** The value of a text, or `undefined` if our type cannot hold it. */
export function readValue(text: string, type: PostgresType, losses?: Losses): Value | undefined {
  switch (type.family) {
    case 'integer':
      return numberFromText(text.includes('.') ? rounded(text, 0) : text);
    case 'numeric':
      return readNumeric(type.scale === undefined ? text : rounded(text, type.scale));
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
    default:
      return text;
  }
}

/** Rounds a decimal as PostgreSQL does on a write, with halves away from zero. */
function rounded(text: string, places: number): string {
  const [, sign, whole, fraction = ''] = /^([-+]?)(\d*)\.(\d*)$/.exec(text) ?? [];
  if (fraction.length <= places || places < 0) return text;
  const units = BigInt(`0${whole}${fraction.slice(0, places)}`) + (fraction[places] >= '5' ? 1n : 0n);
  const digits = String(units).padStart(places + 1, '0');
  return places === 0 ? sign + digits : `${sign}${digits.slice(0, -places)}.${digits.slice(-places)}`;
}

function readNumeric(text: string): Value | undefined {
  const plain = text.trim().replace(/^\+/, '');
  const trimmed = /^-?\d*\.\d*$/.test(plain) ? plain.replace(/\.?0*$/, '') : plain;
  const number = exactNumber(
    trimmed.replace(/^(-?)0*(?=\d)|^(-?)$/, (_, sign) => sign ?? '0').replace(/e(?=\d)/i, 'e+'),
  );
  // A double that prints as other digits is another decimal.
  const digitsOf = (written: string): string => written.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');
  return typeof number === 'number' && plain.length > 15 && digitsOf(String(number)) !== digitsOf(plain)
    ? undefined
    : number;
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
  // A type without a zone ignores one that is written.
  const written =
    family === 'timestamptz' ? text : text.replace(/(?<=:\d\d(?:\.\d+)?) ?(?:Z|[-+]\d\d(?::?\d\d)?)$/, '');
  const time = parseTimestamp(written) ?? readTime(written, 'mdy');
  if (time === undefined) return undefined;
  if (family === 'date') return startOfDay(time);
  if (/:\d\d\.\d{3}0*[1-9]/.test(text)) losses?.microseconds();
  return time;
}

/** Reads `{1,NULL,"a b",{2}}`. An array that has bounds of its own, as `[0:1]={a,b}` does, has no such value here. */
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
  /** Is told each key whose value is null. The key of an element is `''`. */
  hasNull(key: string): void;
  /** Is told each key whose value we would write as other text: an array, an object, or a number such as `1.50`. */
  hasOtherText(key: string): void;
}

/** Looks through JSON text, and returns whether every number in it can be held exactly. */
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
      isExact &&= readNumeric(token) !== undefined;
    }
    key = name === undefined ? '' : String(fromJsonText(name));
  }
  return isExact;
}
