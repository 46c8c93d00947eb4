/**
 * The newest tokenizer. If a word has parts that are joined by an apostrophe (or in Persian by a non-joiner), it
 * produces the whole word and then each part, all at one position. So a search for either spelling finds the word:
 *
 *     Ask O'Brien now   →   ask 1, obrien 2, o 2, brien 2, now 3
 *
 * A word with three or more parts also produces each pair of adjacent parts, so that `O'Brien` finds `O'Brien's`:
 *
 *     O'Brien's   →   obriens, o, obrien, brien, briens, s
 */

import { Characters2, Kind } from './characters-2.js';
import { ASCII, LONGEST_TERM, Tokenizer } from './tokenizer.js';

const APOSTROPHE = 0x27;
const NON_JOINER = 0x200c;

/** What does not separate words in a script without spaces: zero-width characters, and a single line break. */
const NO_GAP = /^[\u200b-\u200f]*(?:\r?\n[\u200b-\u200f]*)?$/;

function isArabic(code: number): boolean {
  return (code >= 0x600 && code <= 0x8ff) || (code >= 0xfb50 && code <= 0xfefc);
}

export class Tokenizer2 extends Tokenizer {
  private readonly characters = Characters2.get();
  /** The end of the last word that has parts. */
  private partsEnd = 0;
  /** Whether that word has more than two parts. */
  private hasPairs = false;
  /** The start of the part that was just read, if it is to be read again together with the next part. */
  private pairStart: number | undefined = undefined;
  /** Where the search for the next word or part starts. */
  private cursor = 0;
  /** Combining marks that are waiting to be sorted into their canonical order. */
  private readonly marks: number[] = [];

  override read(text: string): this {
    this.cursor = this.partsEnd = 0;
    this.pairStart = undefined;
    return super.read(text);
  }

  protected readWord(): boolean {
    if (this.pairStart !== undefined) {
      this.start = this.pairStart;
      this.pairStart = undefined;
      this.readLetters(false, 1);
      return true;
    }
    const { text, characters, cursor } = this;
    let at = cursor;
    let kind: number = Kind.separator;
    while (at < text.length) {
      const code = text.codePointAt(at) as number;
      kind = characters.kindOf(code);
      if (kind === Kind.letter || kind === Kind.single) break;
      at += code > 0xffff ? 2 : 1;
    }
    if (at === text.length) return false;
    const isSingle = kind === Kind.single;
    this.isPart = at < this.partsEnd;
    if (!this.isPart) {
      // In a script without spaces, only punctuation separates words. Skip a position, so that no phrase spans it.
      const hasGap = isSingle && this.wasSingle && at > cursor && !NO_GAP.test(text.slice(cursor, at));
      this.position += hasGap ? 2 : 1;
    }
    this.wasSingle = isSingle;
    this.start = at;
    const joints = this.readLetters(isSingle, this.isPart ? 0 : Number.POSITIVE_INFINITY);
    if (joints > 0) {
      this.partsEnd = this.end;
      this.hasPairs = joints > 1;
    } else if (this.hasPairs && this.end < this.partsEnd) this.pairStart = at;
    this.cursor = joints > 0 ? this.start : this.end;
    return true;
  }

  /**
   * Reads a word from `start`, crossing at most `mostJoints` apostrophes or non-joiners. Returns how many it crossed.
   */
  private readLetters(isSingle: boolean, mostJoints: number): number {
    const { text, characters, start } = this;
    let joints = 0;
    let at = start;
    this.length = this.hash = 0;
    while (at < text.length) {
      const code = text.codePointAt(at) as number;
      if (code < 0x80 && code !== APOSTROPHE) {
        if (ASCII[code] === 0 || isSingle) break;
        at = this.addAscii(at);
        continue;
      }
      const kind = characters.kindOf(code);
      if (!isSingle && this.joins(code, kind, at + 1)) {
        if (joints === mostJoints) break;
        joints++;
      } else if (kind === Kind.mark || at === start || (kind === Kind.letter && !isSingle)) {
        const folded = characters.folded(code);
        if (folded === undefined) this.addCode(code);
        else for (const each of folded) this.addCode(each);
      } else if (kind !== Kind.ignored) break;
      at += code > 0xffff ? 2 : 1;
    }
    this.addMarks();
    this.end = at;
    if (this.length > LONGEST_TERM) this.shorten();
    return joints;
  }

  /** Whether a character joins two parts of a word. `next` is the offset after the character. */
  private joins(code: number, kind: number, next: number): boolean {
    if (kind !== Kind.apostrophe && code !== NON_JOINER) return false;
    const following = this.text.codePointAt(next) ?? 0;
    return this.characters.kindOf(following) === Kind.letter && (code !== NON_JOINER || isArabic(following));
  }

  /** Adds a run of ASCII letters and digits, and returns its end. This is the hottest loop of a bulk load. */
  private addAscii(from: number): number {
    this.addMarks();
    const { text, bytes } = this;
    let { length, hash } = this;
    let at = from;
    for (; at < text.length; at++) {
      const code = text.charCodeAt(at);
      const byte = code < 0x80 ? ASCII[code] : 0;
      if (byte === 0) break;
      if (length < LONGEST_TERM) bytes[length] = byte;
      length++;
      hash = (Math.imul(hash, 31) + byte) | 0;
    }
    this.length = length;
    this.hash = hash;
    return at;
  }

  private addCode(code: number): void {
    if (this.characters.rankOf(code) > 0) this.marks.push(code);
    else {
      this.addMarks();
      this.addUnits(code);
    }
  }

  private addMarks(): void {
    const { marks, characters } = this;
    if (marks.length === 0) return;
    for (const mark of marks.sort((a, b) => characters.rankOf(a) - characters.rankOf(b))) this.addUnits(mark);
    marks.length = 0;
  }

  private addUnits(code: number): void {
    if (code <= 0xffff) this.addUnit(code);
    else {
      this.addUnit(0xd7c0 + (code >> 10));
      this.addUnit(0xdc00 + (code & 0x3ff));
    }
  }
}
