/**
 * JSONB, SQLite's binary format for JSON. Each value is a header followed by a payload:
 *
 *     first byte                       size             payload
 *     size (4 bits) | type (4 bits)    0 to 8 bytes     that many bytes
 *
 * A size of 0 to 11 fits in the high four bits. The values 12 to 15 mean that the size follows in 1, 2, 4 or 8 bytes. A
 * scalar's payload is its text. A container's payload is its values, each preceded by its label in an object.
 */

import { sqliteBlob, sqliteText } from '../../../document/sqlite-values.js';
import {
  DEEPEST,
  type Json,
  type JsonScalar,
  jsonString,
  MalformedJson,
  type Member,
  parseJsonText,
} from './json-text.js';

const CODES = { null: 0, true: 1, false: 2, integer: 3, real: 5, text: 7, array: 11, object: 12 };
const [ESCAPED_TEXT, RAW_TEXT] = [8, 10];
const WORDS = ['null', 'true', 'false'] as const;

function sizeWidth(size: number): number {
  if (size <= 11) return 0;
  if (size <= 0xff) return 1;
  return size <= 0xffff ? 2 : 4;
}

function payloadOf({ type, spelling }: JsonScalar): Uint8Array {
  if (CODES[type] < CODES.integer) return new Uint8Array();
  return sqliteBlob(type === 'text' ? spelling.slice(1, -1) : spelling, true);
}

/** Computes the size of each value in JSONB. `json_each` and `json_tree` use the resulting offsets as row ids. */
export class JsonbLayout {
  private readonly payloads = new Map<Json, number>();

  payloadSize(json: Json): number {
    let size = this.payloads.get(json);
    if (size === undefined) {
      size = 'spelling' in json ? payloadOf(json).length : json.members.reduce((sum, each) => sum + this.span(each), 0);
      this.payloads.set(json, size);
    }
    return size;
  }

  headerSize(json: Json): number {
    return 1 + sizeWidth(this.payloadSize(json));
  }

  size(json: Json | undefined): number {
    return json === undefined ? 0 : this.headerSize(json) + this.payloadSize(json);
  }

  span({ label, value }: Member): number {
    return this.size(label) + this.size(value);
  }
}

export function encodeJsonb(root: Json): Uint8Array {
  const layout = new JsonbLayout();
  const bytes = new Uint8Array(layout.size(root));
  let at = 0;
  const write = (json: Json): void => {
    const size = layout.payloadSize(json);
    const width = sizeWidth(size);
    const code = json.type === 'text' && json.spelling.includes('\\') ? ESCAPED_TEXT : CODES[json.type];
    bytes[at++] = ((width === 0 ? size : 12 + Math.log2(width)) << 4) | code;
    for (let i = width - 1; i >= 0; i--) bytes[at++] = size >>> (8 * i);
    if ('spelling' in json) {
      bytes.set(payloadOf(json), at);
      at += size;
      return;
    }
    for (const { label, value } of json.members) {
      if (label !== undefined) write(label);
      write(value);
    }
  };
  write(root);
  return bytes;
}

function decodeScalar(code: number, payload: string): Json | undefined {
  if (code < CODES.integer) return payload === '' ? { type: WORDS[code], spelling: WORDS[code] } : undefined;
  if (code === CODES.text || code === RAW_TEXT) return jsonString(payload);
  try {
    // A JSON5 string may contain unescaped double quotes.
    if (code > CODES.text)
      return parseJsonText(`"${payload.replace(/\\.|"/gs, (part) => (part === '"' ? '\\"' : part))}"`);
    const number = parseJsonText(payload);
    return number.type === 'integer' || number.type === 'real' ? number : undefined;
  } catch (error) {
    if (error instanceof MalformedJson) return undefined;
    throw error;
  }
}

/** Returns `undefined` if the bytes are not JSONB. */
export function decodeJsonb(bytes: Uint8Array): Json | undefined {
  let at = 0;
  const read = (limit: number, depth: number): Json | undefined => {
    if (at >= limit || depth > DEEPEST + 1) return undefined;
    const [code, nibble] = [bytes[at] & 15, bytes[at++] >> 4];
    let size = nibble <= 11 ? nibble : 0;
    for (let width = nibble <= 11 ? 0 : 2 ** (nibble - 12); width > 0; width--) size = size * 256 + bytes[at++];
    const [start, end] = [at, at + size];
    if (!(end <= limit) || code > CODES.object) return undefined;
    if (code < CODES.array) {
      at = end;
      return decodeScalar(code, sqliteText(bytes.subarray(start, end), true));
    }
    const members: Member[] = [];
    while (at < end) {
      const label = code === CODES.object ? read(end, depth + 1) : undefined;
      const value = read(end, depth + 1);
      if (value === undefined || (code === CODES.object && label?.type !== 'text')) return undefined;
      members.push({ label: label as JsonScalar | undefined, value });
    }
    return { type: code === CODES.array ? 'array' : 'object', members };
  };
  const json = read(bytes.length, 1);
  return at === bytes.length ? json : undefined;
}
