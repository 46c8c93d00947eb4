/**
 * Parses what a person types into a search box. The only possible error is having too many words: an operator without
 * an operand is ignored, and an unclosed quote or bracket runs to the end.
 *
 *     query   = all { "OR" all }
 *     all     = { [ "AND" ] operand }
 *     operand = { "NOT" } [ "-" ] ( word | quoted words | "(" query ")" )
 */

import { type Limits, limitError } from '../runtime/limits.js';
import { prefixOf, stemOf, type Tokenizer } from './tokenizer.js';

export interface Word {
  /** The term as it is stored, which is the word's stem if the index has a stemmer. */
  readonly term: string;
  /** For a word that ends in `*`, the prefix of the terms that it matches. */
  readonly prefix: string | undefined;
  /** The word's distance from the first word of its phrase. */
  readonly offset: number;
  /** The term that this word and the previous one would form if an apostrophe joined them. */
  readonly joined?: Pick<Word, 'term' | 'prefix'> | undefined;
}

/** Words that must appear consecutively. Most phrases have only one word. */
export type Phrase = readonly Word[];

/** What a row must satisfy. With no operands, `any` matches nothing. */
export type Search =
  | { readonly kind: 'phrase'; readonly phrase: Phrase }
  | { readonly kind: 'not'; readonly operand: Search }
  | { readonly kind: 'all' | 'any'; readonly operands: readonly Search[] };

/** Curly quotes count too, because phones type them automatically. */
const QUOTED = /["“„«「](?<quoted>[^"“”»」]*)["“”»」]?(?<star>\*?)/.source;
const IN_WORD = /[^\s"“„«「()（）]/.source;
const OPERATOR = `(?<operator>AND|OR|NOT)(?!${IN_WORD})`;
/** Brackets that open and close inside a word, as in `f(x)`, are punctuation. */
const BARE = `(?<bare>${IN_WORD}+(?:\\(${IN_WORD}*\\)${IN_WORD}*)*)`;
/** One hyphen excludes a word. Two do not, so that a search for `--force` works. */
const ITEM = new RegExp(`${OPERATOR}|(?<close>[)）])|(?<minus>-(?!-))?(?:(?<open>[(（])|${QUOTED}|${BARE})`, 'g');

/** Brackets that are nested deeper are ignored, so that no query can overflow the stack. */
const DEEPEST = 32;

/** The state of a bracketed group, or of the whole query, while it is being parsed. */
class Group {
  /** Whether a NOT is waiting for its operand. */
  negatesNext = false;
  private readonly alternatives: Set<Search>[] = [new Set()];

  add(operands: readonly Search[]): void {
    const last = this.alternatives[this.alternatives.length - 1];
    if (operands.length === 0) return;
    if (this.negatesNext) last.add(negated(conjunction(operands)));
    else for (const operand of operands) last.add(operand);
    this.negatesNext = false;
  }

  startAlternative(): void {
    this.alternatives.push(new Set());
    this.negatesNext = false;
  }

  /** Returns the operands that the group adds to its parent. An empty group adds none. */
  finish(): Search[] {
    const filled = this.alternatives.filter(({ size }) => size > 0).map((each) => [...each]);
    if (filled.length <= 1) return filled.flat();
    return [{ kind: 'any', operands: filled.map((operands) => conjunction(operands)) }];
  }
}

function conjunction(operands: readonly Search[]): Search {
  return operands.length === 1 ? operands[0] : { kind: 'all', operands };
}

function negated(search: Search): Search {
  return search.kind === 'not' ? search.operand : { kind: 'not', operand: search };
}

export function parseQuery(text: string, tokenizer: Tokenizer, stems: boolean, limits: Limits): Search {
  const phrases = new PhraseReader(tokenizer, stems, limits);
  const outer: Group[] = [];
  let group = new Group();
  let ignoredBrackets = 0;
  const closeGroup = (): void => {
    const operands = group.finish();
    group = outer.pop() as Group;
    group.add(operands);
    group.negatesNext = false;
  };
  for (const { groups: item = {} } of text.matchAll(ITEM)) {
    const { operator, close, minus, open, quoted, star, bare } = item;
    if (operator === 'OR') group.startAlternative();
    else if (operator === 'NOT') group.negatesNext = !group.negatesNext;
    else if (operator === 'AND') continue;
    else if (close !== undefined) {
      if (ignoredBrackets > 0) ignoredBrackets--;
      else if (outer.length > 0) closeGroup();
    } else if (open !== undefined && outer.length === DEEPEST) ignoredBrackets++;
    else if (open !== undefined) {
      if (minus !== undefined) group.negatesNext = !group.negatesNext;
      outer.push(group);
      group = new Group();
    } else {
      const words = phrases.wordsOf(bare ?? quoted + star);
      if (words.length === 0) continue;
      if (minus !== undefined) group.negatesNext = !group.negatesNext;
      // In a script without spaces, punctuation separates words. Outside quotes, they need not be adjacent in the row.
      const cut = bare !== undefined && !group.negatesNext ? cutAtGaps(words) : [words];
      group.add(cut.map((phrase) => phrases.searchFor(phrase)));
    }
  }
  while (outer.length > 0) closeGroup();
  const operands = group.finish();
  if (operands.length > 0) return conjunction(operands);
  // Someone who types only AND or NOT is looking for that word.
  return /^\s*(AND|NOT)\s*$/.test(text) ? phrases.searchFor(phrases.wordsOf(text)) : { kind: 'any', operands };
}

/** Creates the phrases of one query. Equal phrases share one object, so that they are read and scored only once. */
class PhraseReader {
  private readonly known = new Map<string, Search>();
  private count = 0;

  constructor(
    private readonly tokenizer: Tokenizer,
    private readonly stems: boolean,
    private readonly limits: Limits,
  ) {}

  wordsOf(written: string): Word[] {
    const { tokenizer, limits } = this;
    const words: Word[] = [];
    let first = 0;
    let previous = '';
    for (tokenizer.read(written); tokenizer.next(); ) {
      if (tokenizer.isPart) continue;
      if (++this.count > limits.searchTerms) throw limitError(limits, 'searchTerms', 'the search has too many words');
      const { term, position, end } = tokenizer;
      if (words.length === 0) first = position;
      const spell = (letters: string): Pick<Word, 'term' | 'prefix'> => ({
        term: this.stems ? stemOf(letters) : letters,
        prefix: written[end] === '*' ? prefixOf(letters) : undefined,
      });
      const offset = position - first;
      const follows = words.at(-1)?.offset === offset - 1;
      words.push({ ...spell(term), offset, joined: follows ? spell(previous + term) : undefined });
      previous = term;
    }
    return words;
  }

  searchFor(phrase: Phrase): Search {
    const name = JSON.stringify(phrase);
    const search = this.known.get(name) ?? { kind: 'phrase', phrase };
    this.known.set(name, search);
    return search;
  }
}

/** The phrases that a search looks for, leaving out those that it excludes. */
export function wantedPhrases(search: Search): Phrase[] {
  switch (search.kind) {
    case 'phrase':
      return [search.phrase];
    case 'not':
      return [];
    case 'all':
    case 'any':
      return search.operands.flatMap(wantedPhrases);
  }
}

/** Each possible apostrophe doubles the spellings of a phrase, so only the first few are tried. */
const MOST_JOINTS = 5;

/**
 * Returns a phrase, followed by its variants with an apostrophe before some of the words in `joints`. The parts of
 * `O'Brien` share one position with the whole word, so a variant of `"o brien"` is `o`, `obrien` and `brien` at one
 * offset.
 */
export function spellingsOf(phrase: Phrase, joints: readonly Word[]): Phrase[] {
  const tried = joints.slice(0, MOST_JOINTS);
  return Array.from({ length: 2 ** tried.length }, (_, choice) => {
    const chosen = tried.filter((_, i) => (choice >> i) & 1);
    let shift = 0;
    return phrase.flatMap((word) => {
      const joined = chosen.includes(word) && word.joined ? [word.joined] : [];
      shift += joined.length;
      return [...joined, word].map(({ term, prefix }) => ({ term, prefix, offset: word.offset - shift }));
    });
  });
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
