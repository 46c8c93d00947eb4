/**
 * Finds the words of a text. A word's *term* is its folded form as it stands in a key: ASCII letters and digits as they
 * are, and any other code unit as three bytes, of which the first is from 7B.
 *
 * Terms are stored, so the rules for finding them never change. New rules are a new subclass, listed in `tokenizers.ts`.
 */

import { stemmer } from 'stemmer';
import { asciiText } from '../encoding/byte-strings.js';

/** Of a longer word, so much is kept, and then a hash of all of it. */
export const LONGEST_TERM = 96;
export const WIDE = 0x7b;
const HASHED = 0x03;

/** The lower case of each ASCII letter and digit, and 0 for the rest. */
export const ASCII = Uint8Array.from({ length: 128 }, (_, code) => {
  const character = String.fromCharCode(code).toLowerCase();
  return /[a-z\d]/.test(character) ? character.charCodeAt(0) : 0;
});

/** Gives one word at a time, in its own fields, as a long text has too many for an object each. */
export abstract class Tokenizer {
  readonly bytes = new Uint8Array(LONGEST_TERM + 8);
  length = 0;
  hash = 0;
  /** The word's place in the text. */
  start = 0;
  end = 0;
  /** Its number. Words that follow one another have consecutive numbers. */
  position = 0;
  /** Whether it is a part of the last whole word, as `brien` is of `O'Brien`. A part has the position of its word. */
  isPart = false;
  protected text = '';
  protected wasSingle = false;

  /** Starts on another text. No phrase goes on from one text to the next. */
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

  /** Gives false at the end of the text. A word that folds to nothing is passed over. */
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

/** What the term of a word, and of each longer word that starts with it, starts with. */
export function prefixOf(term: string): string {
  return term.length > LONGEST_TERM ? term.slice(0, -7) : term;
}

const STEMS_KEPT = 20_000;
const stems = new Map<string, string>();

/** Porter's stem of an English word. The library is bundled, so an installation cannot change it. */
export function stemOf(term: string): string {
  let stem = stems.get(term);
  if (stem === undefined) {
    stem = term.length <= LONGEST_TERM && /^[a-z]+$/.test(term) ? stemmer(term) : term;
    if (stems.size >= STEMS_KEPT) stems.clear();
    stems.set(term, stem);
  }
  return stem;
}
