/**
 * Copies and decodes short runs of bytes. For these, a loop is faster than creating a view and making a native call.
 */

import { shortcut } from '../runtime/shortcuts.js';

const SHORT = 48;

export function copyBytes(source: Uint8Array, start: number, end: number, target: Uint8Array, at: number): void {
  if (end - start > SHORT) {
    target.set(source.subarray(start, end), at);
    return;
  }
  let from = start;
  let to = at;
  for (; from + 4 <= end; from += 4, to += 4) {
    target[to] = source[from];
    target[to + 1] = source[from + 1];
    target[to + 2] = source[from + 2];
    target[to + 3] = source[from + 3];
  }
  while (from < end) target[to++] = source[from++];
}

/** For each length, an array to gather character codes in. */
const codeLists = Array.from({ length: SHORT + 1 }, (_, length): number[] => new Array(length).fill(0));
const utf8 = new TextDecoder('utf-8', { ignoreBOM: true });

/** Decodes ASCII bytes, and puts `prefix` in front. */
export function asciiText(bytes: Uint8Array, start: number, end: number, prefix = ''): string {
  const length = prefix.length + end - start;
  if (length > SHORT) return prefix + utf8.decode(bytes.subarray(start, end));
  const codes = codeLists[length];
  let i = 0;
  for (; i < prefix.length; i++) codes[i] = prefix.charCodeAt(i);
  for (let at = start; at < end; at++) codes[i++] = bytes[at];
  return String.fromCharCode.apply(null, codes);
}

const INTERNED_STRINGS = shortcut('interned strings');
const INTERNED_MOST = 12;
/**
 * Recently decoded short strings, by a hash of their bytes. Many rows repeat the same few, and can share one string.
 */
const interned: string[] = new Array(1024).fill('');

export function utf8Text(bytes: Uint8Array, start: number, end: number): string {
  const length = end - start;
  if (length > SHORT) return utf8.decode(bytes.subarray(start, end));
  let bits = 0;
  let hash = 0;
  for (let at = start; at < end; at++) {
    bits |= bytes[at];
    hash = (hash * 31 + bytes[at]) & 0xfffff;
  }
  if (bits >= 0x80) return utf8.decode(bytes.subarray(start, end));
  if (length > INTERNED_MOST || !INTERNED_STRINGS.take()) return asciiText(bytes, start, end);
  const slot = hash & (interned.length - 1);
  const known = interned[slot];
  let same = known.length === length;
  for (let i = 0; same && i < length; i++) same = known.charCodeAt(i) === bytes[start + i];
  if (!same) interned[slot] = asciiText(bytes, start, end);
  return interned[slot];
}

export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}
