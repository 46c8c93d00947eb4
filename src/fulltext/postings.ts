/**
 * Encodes and decodes postings. A *posting* is the index entry for one term in one row:
 *
 *     key     term · 0x00 · row pointer
 *     value   words in the row · gap · gap · … · 0 · path number · gap · …
 *
 * A gap is the distance from one position of the term to the next. It is never 0, so a 0 can announce that the
 * following positions are in another of the index's paths. Each number is stored in six bits to a byte, least
 * significant first, with 0x40 set on all but the last byte.
 */

import { entryEnd, grown, keyEnd, keyStart, valueStart } from '../encoding/block.js';
import { BlockBuilder } from '../encoding/block-builder.js';
import { asciiText, copyBytes } from '../encoding/byte-strings.js';
import type { EntryBlock } from '../indexes/index.js';
import { LONGEST_TERM, stemOf, type Tokenizer, WIDE } from './tokenizer.js';
import { newTokenizer, type TokenizerVersion } from './tokenizers.js';

/** With a stemmer, a word that differs from its stem is also stored whole, with this suffix, for prefix searches. */
const UNSTEMMED = '\x02';

const MORE = 0x40;

function writeNumber(bytes: Uint8Array, start: number, number: number): number {
  let at = start;
  let rest = number;
  for (; rest >= MORE; rest >>>= 6) bytes[at++] = (rest & 0x3f) | MORE;
  bytes[at] = rest;
  return at + 1;
}

/**
 * Offsets in the flat arrays of `PostingWriter`, which have four numbers for each term and three for each occurrence.
 */
const [TERM_START, TERM_END, FIRST, LAST, TERM_SIZE] = [0, 1, 2, 3, 4];
const [POSITION, PATH, NEXT, OCCURRENCE_SIZE] = [0, 1, 2, 3];

/** Builds the postings of one row. It allocates no string or object for a word, which is what makes bulk loads fast. */
export class PostingWriter {
  private readonly tokenizer: Tokenizer;
  private readonly entries = new BlockBuilder();
  /** An open-addressing hash table. A slot holds a term's offset in `terms` plus one, or 0 if it is empty. */
  private slots = new Int32Array(1024);
  private mask = 0;
  private terms = new Int32Array(1024);
  private termsEnd = 0;
  private letters = new Uint8Array(4096);
  private occurrences = new Int32Array(4096);
  private occurrencesEnd = 0;
  private scratch = new Uint8Array(4096);

  constructor(version: TokenizerVersion) {
    this.tokenizer = newTokenizer(version);
  }

  /** `texts` has the strings of each path. The returned block is valid until the next call. */
  write(texts: readonly (readonly string[])[], stems: boolean, pointer: string, erases: boolean): EntryBlock {
    const { tokenizer, entries } = this;
    this.start(texts.flat().reduce((sum, text) => sum + text.length, 0));
    let words = 0;
    for (const [path, some] of texts.entries()) {
      for (const text of some) {
        for (tokenizer.read(text); tokenizer.next(); ) {
          if (!tokenizer.isPart) words++;
          if (stems) this.addStemmed(path);
          else this.add(tokenizer.bytes, tokenizer.length, tokenizer.hash, path);
        }
      }
    }
    entries.truncate(0);
    let [longest, longestLength] = [0, 0];
    for (let term = 0; term < this.termsEnd; term += TERM_SIZE) {
      const length = this.terms[term + TERM_END] - this.terms[term + TERM_START];
      if (length > longestLength) [longest, longestLength] = [entries.count, length];
      this.emit(term, words, pointer, erases);
    }
    return { block: entries.view(), longest, tally: words };
  }

  /** Roughly how many bytes of memory the writer holds. */
  get size(): number {
    return this.entries.bytes.length + this.occurrences.byteLength + this.slots.byteLength;
  }

  private start(characters: number): void {
    const size = 2 ** Math.ceil(Math.log2(Math.min(characters / 2, 2 ** 14) + 16));
    if (this.slots.length < size) this.slots = new Int32Array(size);
    this.slots.fill(0, 0, size);
    this.mask = size - 1;
    this.termsEnd = this.occurrencesEnd = this.tokenizer.position = 0;
  }

  private addStemmed(path: number): void {
    const { term } = this.tokenizer;
    const stem = stemOf(term);
    for (const each of stem === term ? [term] : [stem, term + UNSTEMMED]) {
      let hash = 0;
      for (let i = 0; i < each.length; i++) {
        this.scratch[i] = each.charCodeAt(i);
        hash = (Math.imul(hash, 31) + this.scratch[i]) | 0;
      }
      this.add(this.scratch, each.length, hash, path);
    }
  }

  private slotOf(bytes: Uint8Array, from: number, length: number, hash: number): number {
    const { slots, mask, terms, letters } = this;
    // The hash of a shortened word covers bytes that were not kept, so `rehash` could not recompute it. Use two of the
    // kept bytes instead.
    const mixed = Math.imul(
      length > LONGEST_TERM - 2 ? bytes[from + length - 2] + 64 * bytes[from + length - 3] : hash,
      0x9e3779b1,
    );
    for (let slot = (mixed ^ (mixed >>> 15)) & mask; ; slot = (slot + 1) & mask) {
      const term = slots[slot] - 1;
      if (term < 0) return slot;
      const start = terms[term + TERM_START];
      if (terms[term + TERM_END] - start !== length) continue;
      let i = 0;
      while (i < length && letters[start + i] === bytes[from + i]) i++;
      if (i === length) return slot;
    }
  }

  private add(bytes: Uint8Array, length: number, hash: number, path: number): void {
    const occurrence = this.occurrencesEnd;
    this.occurrencesEnd += OCCURRENCE_SIZE;
    if (this.occurrencesEnd > this.occurrences.length) this.occurrences = grown(this.occurrences, this.occurrencesEnd);
    const { occurrences } = this;
    occurrences[occurrence + POSITION] = this.tokenizer.position;
    occurrences[occurrence + PATH] = path;
    occurrences[occurrence + NEXT] = -1;
    const slot = this.slotOf(bytes, 0, length, hash);
    const term = this.slots[slot] - 1;
    if (term < 0) this.addTerm(bytes, length, slot, occurrence);
    // Skip a repeat at the same position, as a gap of 0 cannot be stored. A word and one of its parts may share a stem.
    else if (occurrences[this.terms[term + LAST] + POSITION] !== this.tokenizer.position) {
      occurrences[this.terms[term + LAST] + NEXT] = occurrence;
      this.terms[term + LAST] = occurrence;
    }
  }

  private addTerm(bytes: Uint8Array, length: number, slot: number, occurrence: number): void {
    const term = this.termsEnd;
    this.termsEnd += TERM_SIZE;
    if (this.termsEnd > this.terms.length) this.terms = grown(this.terms, this.termsEnd);
    const { terms } = this;
    const start = term === 0 ? 0 : terms[term - TERM_SIZE + TERM_END];
    if (start + length > this.letters.length) {
      const larger = new Uint8Array(2 * this.letters.length);
      larger.set(this.letters);
      this.letters = larger;
    }
    copyBytes(bytes, 0, length, this.letters, start);
    terms[term + TERM_START] = start;
    terms[term + TERM_END] = start + length;
    terms[term + FIRST] = terms[term + LAST] = occurrence;
    this.slots[slot] = term + 1;
    if (2 * (this.termsEnd / TERM_SIZE) > this.mask) this.rehash();
  }

  private rehash(): void {
    const { terms, letters } = this;
    this.slots = new Int32Array(4 * (this.mask + 1));
    this.mask = this.slots.length - 1;
    for (let term = 0; term < this.termsEnd; term += TERM_SIZE) {
      const [start, end] = [terms[term + TERM_START], terms[term + TERM_END]];
      let hash = 0;
      for (let at = start; at < end; at++) hash = (Math.imul(hash, 31) + letters[at]) | 0;
      this.slots[this.slotOf(letters, start, end - start, hash)] = term + 1;
    }
  }

  private emit(term: number, words: number, pointer: string, erases: boolean): void {
    const { terms, occurrences, letters } = this;
    // No occurrence takes more than twelve bytes.
    const room = 2 * LONGEST_TERM + pointer.length + 4 * this.occurrencesEnd;
    if (room > this.scratch.length) this.scratch = new Uint8Array(2 * room);
    const { scratch } = this;
    let at = 0;
    for (let from = terms[term + TERM_START], end = terms[term + TERM_END]; from < end; )
      scratch[at++] = letters[from++];
    scratch[at++] = 0;
    for (let i = 0; i < pointer.length; i++) scratch[at++] = pointer.charCodeAt(i);
    const keyLength = at;
    if (erases) {
      this.entries.addBytes(scratch, keyLength, -1);
      return;
    }
    at = writeNumber(scratch, at, words);
    for (let each = terms[term + FIRST], position = 0, path = 0; each >= 0; each = occurrences[each + NEXT]) {
      if (occurrences[each + PATH] !== path) {
        path = occurrences[each + PATH];
        scratch[at++] = 0;
        at = writeNumber(scratch, at, path);
      }
      at = writeNumber(scratch, at, occurrences[each + POSITION] - position);
      position = occurrences[each + POSITION];
    }
    this.entries.addBytes(scratch, keyLength, at - keyLength);
  }
}

/** The occurrences of a term or a phrase in one row. */
export interface Posting {
  /** The number of words in the row. */
  readonly words: number;
  /** The sum of the weights of the occurrences. */
  frequency: number;
  /** Pairs of a position and its weight, flattened. They are decoded only when they are needed. */
  places: number[] | undefined;
}

export function pointerAt(bytes: Uint8Array, entry: number): string {
  let at = keyStart(bytes, entry);
  while (bytes[at] !== 0) at += bytes[at] < WIDE ? 1 : 3;
  return asciiText(bytes, at + 1, keyEnd(bytes, entry));
}

/** Decodes a posting. Occurrences in a path whose weight is 0 are left out. */
export function postingAt(bytes: Uint8Array, entry: number, weights: readonly number[], withPlaces: boolean): Posting {
  const places: number[] | undefined = withPlaces ? [] : undefined;
  const end = entryEnd(bytes, entry);
  let words = -1;
  let frequency = 0;
  let position = 0;
  let weight = weights[0];
  let isPath = false;
  for (let at = valueStart(bytes, entry); at < end; ) {
    let number = 0;
    for (let shift = 0, byte = MORE; byte >= MORE; shift += 6) {
      byte = bytes[at++];
      number |= (byte & 0x3f) << shift;
    }
    if (words < 0) words = number;
    else if (isPath) [weight, isPath] = [weights[number], false];
    else if (number === 0) isPath = true;
    else {
      position += number;
      frequency += weight;
      if (weight > 0) places?.push(position, weight);
    }
  }
  return { words, frequency, places };
}
