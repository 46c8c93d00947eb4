/**
 * Classifies UTF-16 code units for tokenizer 1. Stored terms depend on this, so it must not rely on anything that a new
 * version of Unicode could change. The kinds are listed here, and the only letters that are folded are those that
 * Unicode guarantees to keep stable.
 */

import { withoutAccents } from '../document/accents.js';
import { GenmaiError } from '../runtime/errors.js';

export const Kind = {
  separator: 0,
  letter: 1,
  /** A character of a script without spaces. It is indexed as a word, and a longer word is searched as a phrase. */
  single: 2,
  /** A combining mark, which belongs to the character before it. */
  mark: 3,
  /** An accent, or an invisible character. */
  ignored: 4,
} as const;

/** A character that is not listed is a letter. Later entries override earlier ones. */
const KINDS: readonly [kind: number, ranges: string][] = [
  [
    Kind.single,
    '0e01-0eff 1000-109f 1100-115f 1780-17d3 2e80-2fdf 3005-3007 3041-31bf 31f0-31ff 3400-4dbf 4e00-a4cf ac00-d7a3 d840-d8bf f900-faff ff66-ff9d',
  ],
  [
    Kind.separator,
    '0000-002f 003a-0040 005b-0060 007b-00a9 00ab-00b4 00b6-00b9 00bb-00bf 00d7 00f7 02b9-02ff 037e 0384-0385 0387 055a-055f 0589-058f 05f3-05f4 0600-060f 061b-061f 066a-066d 06d4 0964-0965 0e3f 0e4f 0e5a-0e5b 104a-104b 1360-1368 1680 17d4-17db 1fbd 1fbf-1fc1 2000-2bff 2e00-2e7f 3000-3004 3008-3020 3030 309b-309c 30a0 30fb 3200-33ff d83c-d83e e000-f8ff fd3e-fd3f fe10-fe6f ff00-ff0f ff1a-ff20 ff3b-ff40 ff5b-ff65 ffe0-ffff',
  ],
  [Kind.mark, '1160-11ff 3099-309a dc00-dfff ff9e-ff9f'],
  [
    Kind.ignored,
    '00ad 0300-036f 0591-05c7 0610-061a 0640 064b-065f 0670 1ab0-1aff 1dc0-1dff 200c-200f 2060 20d0-20ff fe00-fe0f fe20-fe2f feff',
  ],
  [Kind.separator, '05be 05c0 05c3'],
];

/** The characters that have another case, an accent or a simpler form. All of them were in Unicode 11. */
const FOLDED =
  '00aa 00b5 00ba 00c0-02b8 0370-0377 037b-037d 037f 0386 0388-038a 038c 038e-03a1 03a3-052f 0531-0556 0587 0622-0626 06c0 06c2 06d3 0929 0931 0934 0958-095f 09cb-09cc 09dc-09dd 09df 0e33 10a0-10c5 1c90-1cba 1e00-1f15 1f18-1f1d 1f20-1f45 1f48-1f4d 1f50-1f57 1f59 1f5b 1f5d 1f5f-1f7d 1f80-1fb4 1fb6-1fbc 1fc2-1fc4 1fc6-1fcc 1fd0-1fd3 1fd6-1fdb 1fe0-1fec 1ff2-1ff4 1ff6-1ffc 3041-3096 30a1-30fa ac00-d7a3 f900-fa6d fb00-fb06 ff10-ff19 ff21-ff3a ff41-ff5a ff66-ff9f';

const IS_FOLDED = 8;

function mark(table: Uint8Array, ranges: string, change: (old: number) => number): void {
  for (const range of ranges.split(' ')) {
    const [first, last = first] = range.split('-').map((hex) => Number.parseInt(hex, 16));
    for (let code = first; code <= last; code++) table[code] = change(table[code]);
  }
}

/** A table of the kind of each code unit, and a cache of folded forms. */
export class Characters1 {
  private static made: Characters1 | undefined;
  private readonly table = new Uint8Array(0x10000).fill(Kind.letter);
  private readonly folds = new Map<number, string>();

  private constructor() {
    for (const [kind, ranges] of KINDS) mark(this.table, ranges, () => kind);
    mark(this.table, FOLDED, (kind) => kind | IS_FOLDED);
    if (this.folded(0xc9) !== 'e')
      throw new GenmaiError(
        'MISUSE',
        'full-text search needs String.prototype.normalize, and this host was built without it',
      );
  }

  static get(): Characters1 {
    Characters1.made ??= new Characters1();
    return Characters1.made;
  }

  kindOf(code: number): number {
    return this.table[code] & ~IS_FOLDED;
  }

  /** Returns the character in lower case, decomposed and without accents, or `undefined` if it needs no folding. */
  folded(code: number): string | undefined {
    if ((this.table[code] & IS_FOLDED) === 0) return undefined;
    let folded = this.folds.get(code);
    if (folded === undefined) {
      const plain = withoutAccents(String.fromCharCode(code).normalize('NFKD').toLowerCase())
        .normalize('NFD')
        .replace('ς', 'σ');
      folded = plain
        .split('')
        .filter((each) => this.kindOf(each.charCodeAt(0)) % Kind.ignored !== Kind.separator)
        .join('');
      this.folds.set(code, folded);
    }
    return folded;
  }
}
