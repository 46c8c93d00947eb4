/**
 * Vectors and Decimals in a row. Each is a MessagePack extension:
 *
 *     C7, C8 or C9   the length of the content in 1, 2 or 4 bytes   76   little-endian floats
 *     C7, C8 or C9   the same                                       64   the decimal as ASCII text
 *
 * The shorter forms for a fixed length are never used, because readers take those for a TIMESTAMP.
 */

import { addExtension } from 'msgpackr/pack';
import { Decimal } from '../document/decimal.js';
import { vectorFromBytes, vectorToBytes } from '../document/vector.js';
import { raise } from '../runtime/errors.js';
import { asciiText } from './byte-strings.js';

export const VECTOR_EXTENSION = 0x76;
export const DECIMAL_EXTENSION = 0x64;
export const EXT_8 = 0xc7;
export const EXT_16 = 0xc8;
export const EXT_32 = 0xc9;

export interface Extension {
  readonly type: number;
  readonly content: Uint8Array;
}

const ascii = new TextEncoder();
let written = 0;

/** How many extensions have been written, by any writer. If packing a row changes this, the row needs storage format 3. */
export function extensionsWritten(): number {
  return written;
}

export function extensionOf(value: Float32Array | Decimal): Extension {
  return value instanceof Decimal
    ? { type: DECIMAL_EXTENSION, content: ascii.encode(String(value)) }
    : { type: VECTOR_EXTENSION, content: vectorToBytes(value) };
}

function widthOfLength(length: number): number {
  if (length < 0x100) return 1;
  return length < 0x10000 ? 2 : 4;
}

export function packedLengthOf({ content }: Extension): number {
  return 2 + widthOfLength(content.length) + content.length;
}

/** Returns the position after the extension. */
export function writeExtension({ type, content }: Extension, bytes: Uint8Array, at: number): number {
  const width = widthOfLength(content.length);
  written++;
  bytes[at] = EXT_8 + (width >> 1);
  for (let i = 0; i < width; i++) bytes[at + width - i] = content.length >>> (8 * i);
  bytes[at + 1 + width] = type;
  bytes.set(content, at + 2 + width);
  return at + 2 + width + content.length;
}

type Allocate = (length: number) => { target: Uint8Array; position: number };

function pack(value: Float32Array | Decimal, allocate: Allocate): void {
  const extension = extensionOf(value);
  const { target, position } = allocate(packedLengthOf(extension));
  writeExtension(extension, target, position);
}

/** Registers both extensions with the bundled msgpackr. */
export function registerExtensions(): void {
  // Its types do not describe the form of `pack` that writes its own header.
  const add = (Class: object, type: number, unpack: (content: Uint8Array) => unknown): void =>
    addExtension({ Class, type, pack, unpack } as unknown as Parameters<typeof addExtension>[0]);
  add(
    Float32Array,
    VECTOR_EXTENSION,
    (content) => vectorFromBytes(content) ?? raise(new Error('a vector is cut short')),
  );
  add(Decimal, DECIMAL_EXTENSION, (content) => readDecimal(asciiText(content, 0, content.length)));
}

function readDecimal(text: string): Decimal {
  return /^-?\d{1,10000}(\.\d{1,10000})?$/.test(text) ? new Decimal(text) : raise(new Error('a decimal is damaged'));
}
