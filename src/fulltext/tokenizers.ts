/** The versions of the tokenizer, and which of them made an index. */

import type { Tokenizer } from './tokenizer.js';
import { Tokenizer1 } from './tokenizer-1.js';
import { Tokenizer2 } from './tokenizer-2.js';

export type TokenizerVersion = 1 | 2;

export const NEWEST_TOKENIZER = 2;

/** Which tokenizer made the entries of an index. An old index is rebuilt in place, in the order of its rows. */
export type Tokenizing = {
  readonly version: TokenizerVersion;
  /** The rows whose pointers are less than this have been rebuilt with the newest tokenizer. */
  readonly rebuiltBefore?: string;
};

export function newTokenizer(version: TokenizerVersion): Tokenizer {
  switch (version) {
    case 1:
      return new Tokenizer1();
    case 2:
      return new Tokenizer2();
  }
}

export function versionOfRow({ version, rebuiltBefore = '' }: Tokenizing, pointer: string): TokenizerVersion {
  return pointer < rebuiltBefore ? NEWEST_TOKENIZER : version;
}
