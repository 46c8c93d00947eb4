/** Estimates the memory that a value uses, and enforces the limits on the size and depth of a document. */

import { type Limits, limitError } from '../runtime/limits.js';
import type { Decimal } from './decimal.js';
import { kindOf } from './kinds.js';
import type { Document, Value } from './value.js';

/** Roughly the bytes that V8 spends on a value. Caches, transactions and operators budget with it. */
export function sizeOf(value: Value | undefined): number {
  return measure(value, Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY);
}

/** Whether a value of this packed size could exceed a limit. Each level of nesting takes at least one byte. */
export function mayPassLimits(packedBytes: number, limits: Limits): boolean {
  return packedBytes > limits.documentDepth || packedBytes > mostUnmeasuredBytes(limits);
}

/** A value whose packed size is at most this is sure to be within `limits.documentSize`. */
export function mostUnmeasuredBytes(limits: Limits): number {
  return limits.documentSize / 1024;
}

/** Returns the size of a value. Throws LIMIT if the value is too large or too deeply nested. */
export function checkedSizeOf(value: Value, limits: Limits): number {
  const size = measure(value, limits.documentDepth, limits.documentSize);
  if (Number.isNaN(size)) throw limitError(limits, 'documentDepth', 'a value is nested too deeply');
  if (size > limits.documentSize) throw limitError(limits, 'documentSize', 'a value is too large');
  return size;
}

/**
 * Returns NaN for a value that is too deep. It stops once the size exceeds `room`, because a value with shared parts
 * can be exponentially large.
 */
function measure(value: Value | undefined, depth: number, room: number): number {
  if (typeof value === 'string') return 24 + value.length;
  if (typeof value === 'number') return (value | 0) === value ? 0 : 16;
  if (typeof value !== 'object' || value === null) return typeof value === 'bigint' ? 24 : 0;
  switch (kindOf(value)) {
    case 'object':
      return depth > 0 ? measureDocument(value as Document, depth, room) : Number.NaN;
    case 'array':
      return depth > 0 ? measureArray(value as Value[], depth, room) : Number.NaN;
    case 'timestamp':
      return 112;
    case 'blob':
    case 'vector':
      return 200 + (value as ArrayBufferView).byteLength;
    case 'decimal':
      return 64 + ((value as Decimal).units.toString(16).length >> 1);
    case 'null':
    case 'boolean':
    case 'number':
    case 'bigint':
    case 'text':
      return 0; // They are measured above.
  }
}

function measureArray(array: readonly Value[], depth: number, room: number): number {
  let size = 48;
  for (let i = 0; i < array.length && size <= room; i++) size += 8 + measure(array[i], depth - 1, room - size);
  return size;
}

function measureDocument(document: Document, depth: number, room: number): number {
  let size = 48;
  let fields = 0;
  for (const name in document) {
    // V8 shares field names among small objects of the same shape. A wide object is a hash table that holds its own.
    if (++fields > 16 || name.length > 32) size += 56 + name.length;
    size += 8 + measure(document[name], depth - 1, room - size);
    if (!(size <= room)) break;
  }
  return size;
}
