/**
 * The functions `highlight` and `snippet`. They tokenize the value that they are given, so they work with or without an
 * index.
 */

import { toText } from '../document/cast.js';
import type { Value } from '../document/value.js';
import type { Context } from '../expression/context.js';
import { type FunctionDefinition, nameOf } from '../expression/functions/definition.js';
import { isContainer } from '../expression/json-operators.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Limits } from '../runtime/limits.js';
import { textsIn } from './fulltext-index.js';
import { Graphemes } from './graphemes.js';
import { type Phrase, parseQuery, spellingsOf, type Word, wantedPhrases } from './query.js';
import { stemOf } from './tokenizer.js';
import { NEWEST_TOKENIZER, newTokenizer } from './tokenizers.js';

interface Spelling {
  readonly term: string;
  readonly start: number;
  readonly end: number;
}

interface Token extends Spelling {
  readonly position: number;
  readonly parts: Spelling[];
}

/** A match of one of the query's phrases, covering the tokens in [from, to). */
interface Occurrence {
  readonly from: number;
  readonly to: number;
  readonly phrase: Phrase;
  /** The match's offsets in the text. They may fall inside a word that has parts, such as `O'Brien`. */
  readonly start: number;
  readonly end: number;
}

const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

const SNIPPET_WORDS = 24;

/** A string, tokenized, with the places where it matches a query. */
class MarkedText {
  private readonly text: string;
  private readonly graphemes: Graphemes;
  private readonly tokens: Token[] = [];
  private readonly occurrences: Occurrence[] = [];
  private readonly escape: (text: string) => string;

  constructor(
    value: Value,
    query: string,
    private readonly open: string,
    private readonly close: string,
    stems: boolean,
    limits: Limits,
  ) {
    const { tokens } = this;
    const tokenizer = newTokenizer(NEWEST_TOKENIZER);
    const texts = isContainer(value) ? textsIn(value) : [toText(value ?? '')];
    let offset = 0;
    for (const text of texts) {
      for (tokenizer.read(text); tokenizer.next(); ) {
        const { term, position } = tokenizer;
        const [start, end] = [offset + tokenizer.start, offset + tokenizer.end];
        if (tokenizer.isPart) tokens.at(-1)?.parts.push({ term, start, end });
        else tokens.push({ term, position, start, end, parts: [] });
      }
      offset += text.length + ', '.length;
    }
    this.text = texts.join(', ');
    this.graphemes = new Graphemes(this.text);
    this.escape = /<[a-z/!]/i.test(open + close)
      ? (text) => text.replace(/[&<>"']/g, (mark) => ENTITIES[mark])
      : (text) => text;
    const phrases = new Set(wantedPhrases(parseQuery(query, tokenizer, stems, limits)));
    const fits = ({ term, prefix }: Word, own: string): boolean => {
      const stem = stems ? stemOf(own) : own;
      return stem === term || (prefix !== undefined && (own.startsWith(prefix) || stem.startsWith(prefix)));
    };
    const spellingOf = (word: Word, token: Token): Spelling | undefined =>
      fits(word, token.term) ? token : token.parts.find((part) => fits(word, part.term));
    const compounds = tokens.filter(({ parts }) => parts.length > 0);
    const isJoint = ({ joined }: Word): boolean =>
      joined !== undefined && compounds.some((token) => spellingOf({ ...joined, offset: 0 }, token) !== undefined);
    const sought = [...phrases].flatMap((phrase) =>
      spellingsOf(phrase, phrase.filter(isJoint)).map((words) => {
        const offsets = [...new Set(words.map(({ offset }) => offset))];
        // `steps` has each word's distance in tokens from the first word.
        return { phrase, words, steps: words.map(({ offset }) => offsets.indexOf(offset)) };
      }),
    );
    for (const [from, { position }] of tokens.entries()) {
      for (const { phrase, words, steps } of sought) {
        const isInPlace = (word: Word, i: number): boolean => {
          const token = tokens[from + steps[i]];
          return token?.position === position + word.offset && spellingOf(word, token) !== undefined;
        };
        if (!words.every(isInPlace)) continue;
        const to = from + steps[words.length - 1] + 1;
        const { start } = spellingOf(words[0], tokens[from]) as Spelling;
        const { end } = spellingOf(words[words.length - 1], tokens[to - 1]) as Spelling;
        this.occurrences.push({ from, to, phrase, start, end });
      }
    }
  }

  /**
   * Prints the tokens in [from, to), with matches marked. Includes any text before the first token or after the last.
   */
  print(from = 0, to = this.tokens.length): string {
    const { text, tokens, graphemes, open, close } = this;
    const spans: [number, number][] = [];
    for (const each of this.occurrences.toSorted((a, b) => a.start - b.start)) {
      if (each.to <= from || each.from >= to) continue;
      const start = graphemes.startAt(Math.max(each.start, tokens[from].start));
      const end = graphemes.endAt(Math.min(each.end, tokens[to - 1].end));
      const last = spans.at(-1);
      if (last !== undefined && start <= last[1]) last[1] = Math.max(last[1], end);
      else spans.push([start, end]);
    }
    let at = from === 0 ? 0 : graphemes.startAt(tokens[from].start);
    let printed = '';
    for (const [start, end] of spans) {
      printed += this.escape(text.slice(at, start)) + open + this.escape(text.slice(start, end)) + close;
      at = end;
    }
    return (
      printed + this.escape(text.slice(at, to === tokens.length ? undefined : graphemes.endAt(tokens[to - 1].end)))
    );
  }

  /** Prints the first window of `words` words that has the most distinct phrases, centred on the matches. */
  snippet(words: number, ellipsis: string): string {
    const { occurrences, tokens } = this;
    const inside = new Map<Phrase, number>();
    let best = { phrases: 0, from: 0, to: 0 };
    for (let first = 0, past = 0; first < occurrences.length; first++) {
      const { from, phrase } = occurrences[first];
      for (; past < occurrences.length && (past === first || occurrences[past].to <= from + words); past++)
        inside.set(occurrences[past].phrase, (inside.get(occurrences[past].phrase) ?? 0) + 1);
      if (inside.size > best.phrases) best = { phrases: inside.size, from, to: occurrences[past - 1].to };
      if (inside.get(phrase) === 1) inside.delete(phrase);
      else inside.set(phrase, (inside.get(phrase) as number) - 1);
    }
    const spare = Math.max(0, words - (best.to - best.from));
    const from = Math.max(0, Math.min(best.from - Math.floor(spare / 2), tokens.length - words));
    const to = Math.min(tokens.length, from + words);
    return (from > 0 ? ellipsis : '') + this.print(from, to) + (to < tokens.length ? ellipsis : '');
  }
}

function markFunctions(stems: boolean): ReadonlyMap<string, FunctionDefinition> {
  const marked = (
    value: Value,
    query: string,
    open: string | undefined,
    close: string | undefined,
    { limits }: Context,
  ): MarkedText => {
    if (open !== undefined && close === undefined)
      throw new GenmaiError('MISUSE', 'an opening mark was given without a closing mark; pass both or neither');
    return new MarkedText(value, query, open ?? '<mark>', close ?? '</mark>', stems, limits);
  };
  const definitions: FunctionDefinition[] = [
    {
      usage: 'highlight(value, query: text, open: text?, close: text?)',
      about: 'The text, with marks around the words that match a search.',
      example: ["highlight('Tea & rice', 'tea')", "'<mark>Tea</mark> &amp; rice'"],
      type: 'text',
      run(value: Value, query: string, open?: string, close?: string) {
        return marked(value, query, open, close, this).print();
      },
    },
    {
      usage: 'snippet(value, query: text, open: text?, close: text?, ellipsis: text?, words: integer?)',
      about: 'Like highlight, but only the few words that show the matches best.',
      example: ["snippet('a b c d e', 'c', '[', ']', '…', 3)", "'…b [c] d…'"],
      type: 'text',
      run(value: Value, query: string, open?: string, close?: string, ellipsis = '…', words = SNIPPET_WORDS) {
        if (words < 1) throw new GenmaiError('MISUSE', `a snippet must have at least one word, not ${words}`);
        return marked(value, query, open, close, this).snippet(words, ellipsis);
      },
    },
  ];
  return new Map(definitions.map((each) => [nameOf(each), each]));
}

export const MARK_FUNCTIONS = markFunctions(false);

/** The versions to use with an index that has a stemmer. */
export const STEMMING_MARK_FUNCTIONS = markFunctions(true);
