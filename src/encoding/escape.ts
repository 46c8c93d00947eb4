/**
 * Escapes the values that would not survive a round trip through msgpackr. It treats some field names specially
 * (`__proto__`, `toJSON`, `constructor`), drops a byte-order mark from the start of a long string, and decodes a blob
 * as a view of its input.
 *
 * A value that contains any of these is packed in an escaped form, in which such a name or string has a NUL in front. A
 * very wide object becomes a map, so that its names are not remembered as a shape.
 */
import { kindOf } from '../document/kinds.js';
import { type Document, isDocument, setField, type Value } from '../document/value.js';

export const MAX_SHAPE_FIELDS = 256;
export const BYTE_ORDER_MARK = 0xfeff;
const SPECIAL_NAMES = new Set([...Object.getOwnPropertyNames(Object.prototype), 'toJSON', '__keys__']);

export function isAwkwardName(name: string): boolean {
  return SPECIAL_NAMES.has(name) || name.charCodeAt(0) === BYTE_ORDER_MARK;
}

export function needsEscaping(value: Value | undefined): boolean {
  if (value === undefined) return false;
  switch (kindOf(value)) {
    case 'text':
      return (value as string).charCodeAt(0) === BYTE_ORDER_MARK;
    case 'blob':
      return true;
    case 'array':
      return (value as Value[]).some(needsEscaping);
    case 'object':
      return objectNeedsEscaping(value as Document);
    case 'null':
    case 'boolean':
    case 'number':
    case 'bigint':
    case 'decimal':
    case 'timestamp':
    case 'vector':
      return false;
  }
}

function objectNeedsEscaping(value: Document): boolean {
  let fields = 0;
  for (const name in value) {
    if (++fields > MAX_SHAPE_FIELDS || isAwkwardName(name) || needsEscaping(value[name])) return true;
  }
  return false;
}

export function escapeValue(value: Value | undefined): unknown {
  if (typeof value === 'string') return value[0] === '\0' || needsEscaping(value) ? `\0${value}` : value;
  if (Array.isArray(value)) return value.map(escapeValue);
  if (!isDocument(value)) return value;
  const entries = Object.entries(value).map(
    ([name, field]) => [name[0] === '\0' || isAwkwardName(name) ? `\0${name}` : name, escapeValue(field)] as const,
  );
  return entries.length > MAX_SHAPE_FIELDS ? new Map(entries) : Object.fromEntries(entries);
}

export function unescapeValue(value: unknown): Value {
  if (typeof value === 'string') return value[0] === '\0' ? value.slice(1) : value;
  if (value instanceof Uint8Array) return new Uint8Array(value);
  if (Array.isArray(value)) return value.map(unescapeValue);
  if (!(value instanceof Map || isDocument(value))) return value as Value;
  const document: Document = {};
  for (const [name, field] of value instanceof Map ? value : Object.entries(value)) {
    setField(document, unescapeValue(name) as string, unescapeValue(field));
  }
  return document;
}
