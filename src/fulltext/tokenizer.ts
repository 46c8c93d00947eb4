/**
 * Finds the words of a text. A word's *term* is its folded form as it stands in a key: ASCII letters and digits as they
 * are, and any other code unit as three bytes, of which the first is from 7B.
 */

import { stemmer } from 'stemmer';
import { asciiText } from '../encoding/byte-strings.js';
import { Characters, Kind } from './characters.js';

/** Of a longer word, so much is kept, and then a hash of all of it. */
export const LONGEST_TERM = 96;
export const WIDE = 0x7b;
const HASHED = 0x03;

/** The lower case of each ASCII letter and digit, and 0 for the rest. */
const ASCII = Uint8Array.from({ length: 128 }, (_, code) => {
  const character = String.fromCharCode(code).toLowerCase();
  return /[a-z\d]/.test(character) ? character.charCodeAt(0) : 0;
});

/** Gives one word at a time, in its own fields, as a long text has too many for an object each. */
export class Tokenizer {
  readonly bytes = new Uint8Array(LONGEST_TERM + 8);
  length = 0;
  hash = 0;
  /** The word's place in the text. */
  start = 0;
  end = 0;
  /** Its number. Words that follow one another have consecutive numbers. */
  position = 0;
  private text = '';
  private wasSingle = false;
  private readonly characters = Characters.get();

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

  private readWord(): boolean {
    const { text, bytes, characters } = this;
    let at = this.end;
    let kind: number = Kind.separator;
    for (; at < text.length; at++) {
      const code = text.charCodeAt(at);
      kind = code < 0x80 ? (ASCII[code] === 0 ? Kind.separator : Kind.letter) : characters.kindOf(code);
      if (kind === Kind.letter || kind === Kind.single) break;
    }
    if (at === text.length) return false;
    const isSingle = kind === Kind.single;
    // In a script without spaces, punctuation is all that parts two words. A line may break anywhere.
    this.position += isSingle && this.wasSingle && at > this.end && !/^\r?\n$/.test(text.slice(this.end, at)) ? 2 : 1;
    this.wasSingle = isSingle;
    this.start = at;
    let length = 0;
    let hash = 0;
    for (; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code < 0x80) {
        const byte = ASCII[code];
        if (byte === 0 || isSingle) break;
        if (length < LONGEST_TERM) bytes[length] = byte;
        length++;
        hash = (Math.imul(hash, 31) + byte) | 0;
        continue;
      }
      const next = characters.kindOf(code);
      if (at > this.start && (next === Kind.separator || next === Kind.single || (next === Kind.letter && isSingle)))
        break;
      if (next === Kind.ignored) continue;
      [this.length, this.hash] = [length, hash];
      const folded = characters.folded(code);
      if (folded === undefined) this.addUnit(code);
      else for (let i = 0; i < folded.length; i++) this.addUnit(folded.charCodeAt(i));
      ({ length, hash } = this);
    }
    this.end = at;
    this.hash = hash;
    this.length = length;
    if (length > LONGEST_TERM) this.shorten();
    return true;
  }

  private addUnit(code: number): void {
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

  private shorten(): void {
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
