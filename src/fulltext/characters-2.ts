/**
 * Classifies and folds code points for tokenizer 2.
 *
 * Canonically equivalent strings, such as `é` and `e` with a combining accent, must produce the same terms. So a
 * character has the same kind as the first character of its canonical decomposition, and folds to the same code points
 * as the whole decomposition. The tokenizer also sorts combining marks into their canonical order.
 */

import { withoutAccents } from '../document/accents.js';
import { GenmaiError } from '../runtime/errors.js';
import {
  COMBINING_CLASSES,
  eachRange,
  FOLDABLE,
  MARKS,
  NEWER_DECOMPOSITIONS,
  PUNCTUATION_AND_SYMBOLS,
} from './unicode-ranges.js';

export const Kind = {
  separator: 0,
  letter: 1,
  /**
   * A character of a script without spaces. With its marks it is one word, and a longer word is searched as a phrase.
   */
  single: 2,
  /** A combining mark, which belongs to the character before it. */
  mark: 3,
  /** An accent, or an invisible character. */
  ignored: 4,
  /** Between two letters, it joins the parts of a word. Anywhere else it is a separator. */
  apostrophe: 5,
} as const;

/** A character that is not listed is a letter. Later entries override earlier ones. */
const KINDS: readonly [kind: number, ranges: string][] = [
  // Thai, Lao, Burmese, Khmer, the Tai scripts, Balinese and Javanese.
  [Kind.single, '0e01-0eff 1000-109f 1780-17dd 1950-19df 1a20-1aaf 1b00-1b7f a980-a9ff aa60-aadf'],
  // Han, kana, Hangul, Bopomofo, Yi and Tangut.
  [
    Kind.single,
    `1100-115f 3005-3007 3021-303c 3041-31bf 31f0-31ff 3400-4dbf 4e00-a4cf a960-a97f ac00-d7a3 f900-faff ff66-ff9d
     17000-18dff 1aff0-1b2ff 20000-3ffff`,
  ],
  [Kind.separator, PUNCTUATION_AND_SYMBOLS],
  [Kind.separator, '0000-002f 003a-0040 005b-0060 007b-007f'],
  // Superscripts, fractions, modifier letters, whole blocks of symbols and emoji, lone surrogates and private use.
  [
    Kind.separator,
    `00b2-00b3 00b9 00bc-00be 02b9-02ff 0374 0600-0605 06dd 2000-2bff 2e00-2e7f 3200-33ff d800-f8ff ffe0-ffff
     1f000-1fbff f0000-10ffff`,
  ],
  // The signs for ohm, kelvin and angstrom are canonically letters.
  [Kind.letter, '2126 212a-212b'],
  [Kind.mark, MARKS],
  // The vowels and final consonants of Hangul, and the narrow voicing marks of kana.
  [Kind.mark, '1160-11ff d7b0-d7ff ff9e-ff9f'],
  // Accents, and the vowel points of Hebrew and Arabic.
  [
    Kind.ignored,
    `0300-036f 0591-05bd 05bf 05c1-05c2 05c4-05c5 05c7 0610-061a 0640 064b-065f 0670 06d6-06dc 06df-06e8 06ea-06ed
     08ca-08ff 1ab0-1aff 1dc0-1dff 20d0-20ff fb1e fe20-fe2f`,
  ],
  // Soft hyphens, joiners, marks of direction, variation selectors and tags.
  [Kind.ignored, '00ad 061c 17b4-17b5 180b-180f 200c-200f 202a-202e 2060 2066-2069 fe00-fe0f feff e0000-e0fff'],
  // The keycap ends an emoji that starts with a digit.
  [Kind.separator, '20e3'],
  [Kind.apostrophe, '0027 02bb-02bc 05f3-05f4 2018-2019 ff07'],
];

/** Characters that people type for one another, mostly because their keyboards differ. */
const VARIANTS = new Map<number, readonly number[]>([
  // The final sigma of Greek.
  [0x3c2, [0x3c3]],
  // The Arabic, Persian and Urdu forms of kaf, yeh, heh and alef.
  [0x6a9, [0x643]],
  [0x649, [0x64a]],
  [0x6cc, [0x64a]],
  [0x629, [0x647]],
  [0x6c1, [0x647]],
  [0x6c3, [0x647]],
  [0x6d5, [0x647]],
  [0x671, [0x627]],
  // Bengali's khanda ta and Malayalam's chillus are also typed as a consonant, a virama and a joiner.
  [0x9ce, [0x9a4, 0x9cd]],
  [0xd7a, [0xd23, 0xd4d]],
  [0xd7b, [0xd28, 0xd4d]],
  [0xd7c, [0xd30, 0xd4d]],
  [0xd7d, [0xd32, 0xd4d]],
  [0xd7e, [0xd33, 0xd4d]],
]);
// The Arabic and Persian digits.
for (const zero of [0x660, 0x6f0]) for (let digit = 0; digit < 10; digit++) VARIANTS.set(zero + digit, [0x30 + digit]);

/** Lower-case letters such as ß and ø, which Unicode does not decompose but `withoutAccents` replaces. */
const WHOLE_LETTERS = '00df 00e6 00f0 00f8 00fe 0111 0127 0131 0142 0153';

const KIND_BITS = 7;
/** A flag for characters that are folded with the host's `normalize` and `toLowerCase`. */
const IS_FOLDABLE = 8;
const IS_COMBINING = 16;

/** A table of the kind of each code point, and a cache of folded forms. */
export class Characters2 {
  private static made: Characters2 | undefined;
  private readonly table = new Uint8Array(0x110000).fill(Kind.letter);
  private readonly classes = new Map<number, number>();
  private readonly folds = new Map<number, readonly number[]>();

  private constructor() {
    const { table } = this;
    const eachCode = (ranges: string, visit: (code: number) => void): void =>
      eachRange(ranges, (first, last) => {
        for (let code = first; code <= last; code++) visit(code);
      });
    for (const [kind, ranges] of KINDS) eachRange(ranges, (first, last) => table.fill(kind, first, last + 1));
    eachCode(`${FOLDABLE} ${WHOLE_LETTERS}`, (code) => {
      table[code] |= IS_FOLDABLE;
    });
    for (const [i, ranges] of COMBINING_CLASSES.split(',').entries()) {
      eachCode(ranges, (code) => {
        table[code] |= IS_COMBINING;
        this.classes.set(code, i + 1);
      });
    }
    for (const [code, parts] of Object.entries(NEWER_DECOMPOSITIONS)) this.folds.set(Number(code), this.kept(parts));
    for (const [code, parts] of VARIANTS) this.folds.set(code, parts);
    for (const code of this.folds.keys()) table[code] |= IS_FOLDABLE;
    if (this.folded(0xc9)?.length !== 1 || this.folded(0xc9)?.[0] !== 0x65)
      throw new GenmaiError(
        'MISUSE',
        'full-text search needs String.prototype.normalize, and this host was built without it',
      );
  }

  static get(): Characters2 {
    Characters2.made ??= new Characters2();
    return Characters2.made;
  }

  kindOf(code: number): number {
    return this.table[code] & KIND_BITS;
  }

  /** The rank by which a mark is sorted among adjacent marks, or 0 for a character that is never reordered. */
  rankOf(code: number): number {
    return this.table[code] & IS_COMBINING ? (this.classes.get(code) as number) : 0;
  }

  /** Returns the character in lower case, decomposed and without accents, or `undefined` if it needs no folding. */
  folded(code: number): readonly number[] | undefined {
    if ((this.table[code] & IS_FOLDABLE) === 0) return undefined;
    let folded = this.folds.get(code);
    if (folded === undefined) {
      const plain = withoutAccents(String.fromCodePoint(code).normalize('NFKD').toLowerCase()).normalize('NFD');
      folded = this.kept(Array.from(plain, (each) => each.codePointAt(0) as number));
      this.folds.set(code, folded);
    }
    return folded;
  }

  /** The code points of a decomposition that belong in a term, with variants replaced. */
  private kept(codes: readonly number[]): number[] {
    return codes.filter((each) => isInWord(this.kindOf(each))).flatMap((each) => VARIANTS.get(each) ?? each);
  }
}

function isInWord(kind: number): boolean {
  return kind === Kind.letter || kind === Kind.single || kind === Kind.mark;
}
