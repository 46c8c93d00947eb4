/** Prints names and values as SQL that parses back to the same name or value, whatever characters it contains. */

import { toHex } from '../../document/bytes.js';
import { toJson } from '../../document/json/json.js';
import { byKind } from '../../document/kinds.js';
import type { Path } from '../../document/path.js';
import type { Value } from '../../document/value.js';
import { isFiniteVector, vectorToBytes, vectorToText } from '../../document/vector.js';
import { CLAUSE_WORDS, RESERVED, SOFT_WORDS } from '../keywords.js';
import { BARE_NAME } from '../tokens.js';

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

/** Prints path steps that follow something else, such as `.b[0]`. */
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

/** Prints `E'…'`. Double quotes allow the same escapes, but could be parsed as a name. */
function escapedText(text: string): string {
  return `E'${jsonString(text).slice(1, -1).replaceAll("'", "''")}'`;
}

export function printValue(value: Value): string {
  return printByKind(value);
}

const printByKind = byKind<string>({
  null: () => 'NULL',
  boolean: (truth) => (truth ? 'TRUE' : 'FALSE'),
  number: (number) => toJson(number),
  bigint: String,
  decimal: (decimal) => `CAST('${decimal}' AS BIGDECIMAL)`,
  timestamp: (time) => `CAST('${time.toISOString()}' AS TIMESTAMP)`,
  // In plain single quotes, a leading \x would mean a blob, and control characters would not be escaped.
  text: (text) => (/^\\x|\p{Cc}/u.test(text) ? escapedText(text) : `'${text.replaceAll("'", "''")}'`),
  blob: (bytes) => `X'${toHex(bytes)}'`,
  vector: (vector) => `CAST(${printVectorOperand(vector)} AS VECTOR)`,
  array: (array) => `[${array.map(printValue).join(', ')}]`,
  object: (document) =>
    `{${Object.entries(document)
      .map(([name, field]) => `${printLabel(name)}: ${printValue(field)}`)
      .join(', ')}}`,
});

/** Prints a literal that casts to exactly this vector. Only a BLOB can represent NaN and the infinities. */
export function printVectorOperand(vector: Float32Array): string {
  return printValue(isFiniteVector(vector) ? vectorToText(vector) : vectorToBytes(vector));
}

/** Joins the parts of a statement with spaces, skipping empty and missing parts. */
export function phrase(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(' ');
}
