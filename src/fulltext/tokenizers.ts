/** The versions of the tokenizer, and which version applies to each row of an index. */

import type { Tokenizer } from './tokenizer.js';
import { Tokenizer1 } from './tokenizer-1.js';
import { Tokenizer2 } from './tokenizer-2.js';

export type TokenizerVersion = 1 | 2;

export const NEWEST_TOKENIZER = 2;

/** Which tokenizer produced an index's entries. An old index is rebuilt in place, in row order. */
export type Tokenizing = {
  readonly version: TokenizerVersion;
  /** Rows whose pointers are less than this have already been rebuilt with the newest tokenizer. */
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
