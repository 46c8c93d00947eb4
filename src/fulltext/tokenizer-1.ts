/** The tokenizer of storage format 2. Old indexes use it until they are rebuilt, so its results must never change. */

import { Characters1, Kind } from './characters-1.js';
import { ASCII, LONGEST_TERM, Tokenizer } from './tokenizer.js';

export class Tokenizer1 extends Tokenizer {
  private readonly characters = Characters1.get();

  protected readWord(): boolean {
    const { text, bytes, characters } = this;
    let at = this.end;
    let kind: number = Kind.separator;
    for (; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code < 0x80) kind = ASCII[code] === 0 ? Kind.separator : Kind.letter;
      else kind = characters.kindOf(code);
      if (kind === Kind.letter || kind === Kind.single) break;
    }
    if (at === text.length) return false;
    const isSingle = kind === Kind.single;
    // In a script without spaces, only punctuation separates words. A line break does not, as lines can break anywhere.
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
}
