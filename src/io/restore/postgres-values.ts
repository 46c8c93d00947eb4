/** PostgreSQL's types as ours, and the texts in which it writes their values. */

import { fromHex } from '../../document/bytes.js';
import { fromJsonText, numberFromText, tryCast } from '../../document/cast.js';
import { parseTimestamp } from '../../document/timestamp.js';
import type { Value } from '../../document/value.js';
import { exactNumber } from '../import/cells.js';

const TYPES: readonly [RegExp, string][] = [
  [/\]$|\barray$/, 'ARRAY'],
  [/^(small|big)?serial\d?$/, 'SERIAL'],
  [/^(smallint|integer|bigint|int\d?|oid)$/, 'INTEGER'],
  [/^(real|double precision|float\d?)$/, 'DOUBLE'],
  [/^(numeric|decimal)$/, 'NUMBER'],
  [/^bool(ean)?$/, 'BOOLEAN'],
  [/^(timestamp|datetime)/, 'TIMESTAMP'],
  [/^date$/, 'DATE'],
  [/^bytea$/, 'BLOB'],
  [/^jsonb?$/, 'JSON'],
  [/^citext$/, 'TEXT COLLATE NOCASE'],
];

/** A type that we lack, such as `interval` or `inet`, is kept as the text that PostgreSQL writes. */
export function postgresType(written: string): string {
  const name = written
    .replace(/\s*\([^)]*\)/, '')
    .replace(/\s+/g, ' ')
    .trim();
  return TYPES.find(([names]) => names.test(name))?.[1] ?? 'TEXT';
}

/** The value of a text in one of our types, or `undefined` if it has none. `element` is the type of an array's elements. */
export function postgresValue(text: string, type: string, element = 'TEXT'): Value | undefined {
  switch (type) {
    case 'ARRAY':
      return arrayOf(text, element);
    case 'JSON':
      return fromJsonText(text);
    case 'BLOB':
      return text.startsWith('\\x')
        ? fromHex(text.slice(2))
        : /^[ -[\]-~]*$/.test(text)
          ? new TextEncoder().encode(text)
          : undefined;
    case 'NUMBER':
      return exactNumber(text.replace(/^\+|(\.\d*?)0*$/g, '$1').replace(/\.$/, ''));
    case 'INTEGER':
    case 'DOUBLE':
      return numberFromText(text);
    case 'BOOLEAN':
      return tryCast(text.toLowerCase(), 'boolean');

    default:
      return text;
  }
}

/** Reads `{1,NULL,"a b",{2}}`. */
function arrayOf(text: string, element: string): Value | undefined {
  const open: Value[][] = [[]];
  for (const [token, quoted] of text
    .replace(/^\[.*?\]=/, '')
    .matchAll(/"((?:[^"\\]|\\.)*)"|[{}]|[^{}",\s][^{}",]*/gs)) {
    if (token === '{') {
      open.push([]);
      continue;
    }
    const written = quoted?.replace(/\\(.)/gs, '$1') ?? token.trim();
    const read = (): Value | undefined =>
      /^(TIMESTAMP|DATE)$/.test(element) ? parseTimestamp(written) : postgresValue(written, element);
    const value = token === '}' ? open.pop() : /^NULL$/i.test(token.trim()) ? null : read();
    if (value === undefined || open.length === 0) return undefined;
    open[open.length - 1].push(value);
  }
  return open.length === 1 && open[0].length === 1 && Array.isArray(open[0][0]) ? open[0][0] : undefined;
}
