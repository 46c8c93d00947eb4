/** Reads what a person types into a search box. Nothing in it is an error but its length. */

import { type Limits, limitError } from '../runtime/limits.js';
import { prefixOf, stemOf, Tokenizer } from './tokenizer.js';

export interface Word {
  /** As it is stored: its stem, if the index has those. */
  readonly term: string;
  /** If it ends in `*`, what the terms of other words that it matches start with. */
  readonly prefix: string | undefined;
  /** Its distance from the first word of its phrase. */
  readonly offset: number;
}

/** Words that must follow one another. Most have one. */
export type Phrase = readonly Word[];

/** A row matches if it has all that is `required` and nothing that is `excluded`. A query is an OR of these. */
export interface Alternative {
  readonly required: Phrase[];
  readonly excluded: Phrase[];
}

/** A phone writes curly quotes, and a quote that is not closed yet runs to the end. */
const ITEM = /(-?)(?:["“„«「]([^"“”»」]*)["“”»」]?(\*?)|([^\s"“„«「]+))/g;

/** Gives the same phrase for the same words, so that it is read and counted once. */
export function parseQuery(text: string, stems: boolean, limits: Limits): Alternative[] {
  const tokenizer = new Tokenizer();
  const known = new Map<string, Phrase>();
  const alternatives: Alternative[] = [{ required: [], excluded: [] }];
  let count = 0;
  for (const [item, minus, quoted, star, bare] of text.matchAll(ITEM)) {
    if (item === 'OR') {
      if (alternatives[alternatives.length - 1].required.length > 0) alternatives.push({ required: [], excluded: [] });
      continue;
    }
    // All words must match anyway, and whoever types this between two of them is not looking for it.
    if (item === 'AND' && count > 0) continue;
    const written = bare ?? quoted + star;
    const words: Word[] = [];
    let first = 0;
    for (tokenizer.read(written); tokenizer.next(); ) {
      if (++count > limits.searchTerms) throw limitError(limits, 'searchTerms', 'the search has too many words');
      const { term, position, end } = tokenizer;
      if (words.length === 0) first = position;
      words.push({
        term: stems ? stemOf(term) : term,
        prefix: written[end] === '*' ? prefixOf(term) : undefined,
        offset: position - first,
      });
    }
    if (words.length === 0) continue;
    // Outside quotes, what is parted by the punctuation of a script without spaces may be anywhere.
    const phrases = bare !== undefined && minus === '' ? cutAtGaps(words) : [words];
    const list = alternatives[alternatives.length - 1][minus === '' ? 'required' : 'excluded'];
    for (const each of phrases) {
      const name = JSON.stringify(each);
      const phrase = known.get(name) ?? each;
      known.set(name, phrase);
      if (!list.includes(phrase)) list.push(phrase);
    }
  }
  return alternatives.filter(({ required }) => required.length > 0);
}

function cutAtGaps(words: readonly Word[]): Phrase[] {
  const phrases: Word[][] = [];
  for (const [i, word] of words.entries()) {
    if (i === 0 || word.offset > words[i - 1].offset + 1) phrases.push([]);
    const phrase = phrases[phrases.length - 1];
    phrase.push({ ...word, offset: phrase.length });
  }
  return phrases;
}
