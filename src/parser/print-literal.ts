/** Names and values as SQL that reads back as the same, whatever they hold. */

import { toHex } from '../document/bytes.js';
import { formatNumber, toJson } from '../document/json.js';
import type { Path } from '../document/path.js';
import type { Value } from '../document/value.js';
import { CLAUSE_WORDS, RESERVED, SOFT_WORDS } from './keywords.js';
import { BARE_NAME } from './tokens.js';

const NEEDS_QUOTES = new Set<string>([...RESERVED, ...CLAUSE_WORDS, ...SOFT_WORDS, 'ARRAY']);

export function quoteName(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}

export function printName(name: string): string {
  return BARE_NAME.test(name) && !NEEDS_QUOTES.has(name.toUpperCase()) ? name : quoteName(name);
}

export function printNames(names: readonly string[] | undefined): string {
  return names === undefined ? '' : `(${names.map(printName).join(', ')})`;
}

export function printPath([first, ...rest]: Path): string {
  return printName(first as string) + printSteps(rest);
}

/** The part of a path that follows something else. */
export function printSteps(path: Path): string {
  const steps = path.map((step) =>
    typeof step === 'string' && BARE_NAME.test(step)
      ? `.${step}`
      : `[${typeof step === 'string' ? jsonString(step) : step}]`,
  );
  return steps.join('');
}

export function printPaths(paths: readonly Path[] | undefined): string {
  return paths === undefined ? '' : `(${paths.map(printPath).join(', ')})`;
}

/** The name of a field in an object literal. */
export function printLabel(name: string): string {
  return BARE_NAME.test(name) ? name : jsonString(name);
}

function jsonString(text: string): string {
  return JSON.stringify(text).replace(/\p{Cc}/gu, (control) => `\\u00${control.charCodeAt(0).toString(16)}`);
}

/** Double quotes would do for the escapes, but a reader may take those for a name's. */
function escapedText(text: string): string {
  return `E'${jsonString(text).slice(1, -1).replaceAll("'", "''")}'`;
}

export function printValue(value: Value): string {
  // In single quotes, a leading \x would make a blob and a control character would stand raw.
  if (typeof value === 'string')
    return /^\\x|\p{Cc}/u.test(value) ? escapedText(value) : `'${value.replaceAll("'", "''")}'`;
  if (typeof value === 'number') return Number.isFinite(value) ? formatNumber(value) : toJson(value);
  if (typeof value !== 'object' || value === null) return String(value).toUpperCase();
  if (value instanceof Date) return `CAST('${value.toISOString()}' AS TIMESTAMP)`;
  if (value instanceof Uint8Array) return `X'${toHex(value)}'`;
  if (Array.isArray(value)) return `[${value.map(printValue).join(', ')}]`;
  return `{${Object.entries(value)
    .map(([name, field]) => `${printLabel(name)}: ${printValue(field)}`)
    .join(', ')}}`;
}

/** Joins the parts of a statement that are there. */
export function phrase(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(' ');
}
