/**
 * Splits text into words. A word's *term* is its folded form, encoded for use in a key. An ASCII letter or digit takes
 * one byte. Any other code unit takes three bytes, the first of which is at least 0x7B.
 *
 * Terms are stored, so a tokenizer's rules must never change. For new rules, add a subclass and list it in
 * `tokenizers.ts`.
 */

import { stemmer } from 'stemmer';
import { asciiText } from '../encoding/byte-strings.js';

/** A longer term is cut to about this many bytes, followed by a hash of the whole term. */
export const LONGEST_TERM = 96;
export const WIDE = 0x7b;
const HASHED = 0x03;

/** The lower case of each ASCII letter and digit, and 0 for the rest. */
export const ASCII = Uint8Array.from({ length: 128 }, (_, code) => {
  const character = String.fromCharCode(code).toLowerCase();
  return /[a-z\d]/.test(character) ? character.charCodeAt(0) : 0;
});

/** Reads one word at a time into its own fields, because allocating an object for each word would be too slow. */
export abstract class Tokenizer {
  readonly bytes = new Uint8Array(LONGEST_TERM + 8);
  length = 0;
  hash = 0;
  /** The word's offsets in the text. */
  start = 0;
  end = 0;
  /** The word's number. Adjacent words have consecutive numbers. */
  position = 0;
  /** Whether this is a part of the previous whole word, like `brien` in `O'Brien`. A part has its word's position. */
  isPart = false;
  protected text = '';
  protected wasSingle = false;

  /** Starts reading another string. A position is skipped, so that no phrase can span two strings. */
  read(text: string): this {
    this.text = text;
    this.end = 0;
    this.position++;
    this.wasSingle = false;
    return this;
  }

  get term(): string {
    return asciiText(this.bytes, 0, this.length);
  }

  /** Advances to the next word, skipping any that fold to nothing. Returns false at the end of the text. */
  next(): boolean {
    while (this.readWord()) if (this.length > 0) return true;
    return false;
  }

  /** Reads the next word into the fields, or returns false at the end of the text. */
  protected abstract readWord(): boolean;

  protected addUnit(code: number): void {
    if (code >= 0x80) {
      this.addByte(WIDE + (code >> 14));
      this.addByte((code >> 7) & 0x7f);
    }
    this.addByte(code & 0x7f);
  }

  private addByte(byte: number): void {
    if (this.length < LONGEST_TERM) this.bytes[this.length] = byte;
    this.length++;
    this.hash = (Math.imul(this.hash, 31) + byte) | 0;
  }

  protected shorten(): void {
    const { bytes, hash } = this;
    let at = 0;
    while (at < LONGEST_TERM - 2) at += bytes[at] < WIDE ? 1 : 3;
    bytes[at++] = HASHED;
    for (let shift = 0; shift < 32; shift += 6) bytes[at++] = 0x30 + ((hash >>> shift) & 0x3f);
    this.length = at;
  }
}

/**
 * The prefix that a term shares with all longer words that start with it. For a shortened term, this drops the hash.
 */
export function prefixOf(term: string): string {
  return term.length > LONGEST_TERM ? term.slice(0, -7) : term;
}

const STEMS_KEPT = 20_000;
const stems = new Map<string, string>();

/** The Porter stem of an English word. The stemmer is bundled, so the stems cannot differ between installations. */
export function stemOf(term: string): string {
  let stem = stems.get(term);
  if (stem === undefined) {
    stem = term.length <= LONGEST_TERM && /^[a-z]+$/.test(term) ? stemmer(term) : term;
    if (stems.size >= STEMS_KEPT) stems.clear();
    stems.set(term, stem);
  }
  return stem;
}
