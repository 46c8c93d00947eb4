/**
 * Encodes values for the page, and decodes the values that it sends back. The format is `Encoded`, in `protocol.ts`.
 */
import { createHash } from 'node:crypto';
import { toHex } from '../document/bytes.js';
import { type ExactNumber, parseDecimal } from '../document/decimal.js';
import { byKind } from '../document/kinds.js';
import { type Document, setField, type Value } from '../document/value.js';
import { shortestFloat } from '../document/vector.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Encoded, Fields } from './protocol.js';

/** How much of each string, blob, array and nested object is sent. */
export interface Clip {
  readonly characters: number;
  readonly members: number;
}

const WHOLE: Clip = { characters: Infinity, members: Infinity };

/** Enough to fill a grid cell, while keeping a page of large documents small. */
export const PREVIEW: Clip = { characters: 1000, members: 50 };

export function encode(value: Value, clip = WHOLE): Encoded {
  return encodeByKind(value, clip);
}

const asDigits = (number: ExactNumber): Encoded => ({ kind: 'number', text: String(number) });

const floatToText = (float: number): string => (Object.is(float, -0) ? '-0' : String(shortestFloat(float)));

const encodeByKind = byKind<Encoded, Clip>({
  null: () => null,
  boolean: (truth) => truth,
  number: (number) => (Number.isFinite(number) ? number : asDigits(number)),
  bigint: asDigits,
  decimal: asDigits,
  timestamp: (time) => ({ kind: 'timestamp', text: time.toISOString() }),
  text: (text, { characters }) => (text.length > characters ? `${text.slice(0, characters)}…` : text),
  blob: (bytes, { characters }) => ({ kind: 'blob', hex: toHex(bytes.subarray(0, characters)), size: bytes.length }),
  vector: (vector, { members }) => ({
    kind: 'vector',
    floats: Array.from(vector.subarray(0, members), floatToText),
    size: vector.length,
  }),
  array: (array, clip) => ({
    kind: 'array',
    items: array.slice(0, clip.members).map((item) => encode(item, clip)),
    size: array.length,
  }),
  object(document, clip) {
    const entries = Object.entries(document);
    return { kind: 'object', fields: encodeFields(entries.slice(0, clip.members), clip), size: entries.length };
  },
});

export function encodeFields(entries: Iterable<readonly [string, Value]>, clip = WHOLE): Fields {
  return Array.from(entries, ([name, value]) => [name, encode(value, clip)]);
}

/** Decodes a value from the page. The input is untrusted, so its shape is checked. */
export function decode(encoded: Encoded): Value {
  if (typeof encoded !== 'object' || encoded === null) return encoded;
  if (encoded.kind === 'number' && /^-?\d+(\.\d+)?$/.test(encoded.text))
    return parseDecimal(String(encoded.text)) as ExactNumber;
  if (encoded.kind === 'number' && /^-?Infinity$/.test(encoded.text)) return Number(encoded.text);
  if (encoded.kind === 'timestamp' && typeof encoded.text === 'string') return new Date(encoded.text);
  if (encoded.kind === 'blob' && typeof encoded.hex === 'string')
    return Uint8Array.from(Buffer.from(encoded.hex, 'hex'));
  if (encoded.kind === 'vector' && Array.isArray(encoded.floats)) return Float32Array.from(encoded.floats, Number);
  if (encoded.kind === 'array' && Array.isArray(encoded.items)) return encoded.items.map(decode);
  if (encoded.kind === 'object' && Array.isArray(encoded.fields) && encoded.fields.every(Array.isArray)) {
    const document: Document = {};
    for (const [name, value] of encoded.fields) setField(document, name, decode(value));
    return document;
  }
  throw new GenmaiError('MISUSE', 'the request has a value that is not correctly encoded');
}

/** Two values have the same digest only if their types, their contents and the order of their fields are the same. */
export function digestOf(value: Value): string {
  return createHash('sha256')
    .update(JSON.stringify(encode(value)))
    .digest('base64url');
}
