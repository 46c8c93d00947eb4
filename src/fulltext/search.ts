/**
 * Finds and scores the rows that match a query, reading the postings of one term at a time.
 *
 * An AND searches first for the word that is likely to be rarest. The rows that it finds become the *candidates* for
 * the next word, whose postings are decoded only for those rows. A phrase works in the same way, and also compares
 * positions. Scores are computed with BM25.
 */

import { compareToKey } from '../encoding/block.js';
import { prefixEnd } from '../encoding/key.js';
import type { Space } from '../encoding/spaces.js';
import { isPromise, type Pacer, type Task } from '../runtime/task.js';
import type { Batch } from '../storage/blocks/cursor.js';
import type { Reader } from '../storage/reader.js';
import { type Posting, pointerAt, postingAt } from './postings.js';
import { type Phrase, type Search, spellingsOf, type Word } from './query.js';

/** The BM25 score of each row that matches, by its pointer. */
export type Hits = ReadonlyMap<string, number>;

export interface Corpus {
  readonly reader: Reader;
  readonly space: Space;
  readonly stems: boolean;
  /** The weight of each path of the index. A path that is not being searched has 0. */
  readonly weights: readonly number[];
  readonly rows: number;
  readonly words: number;
  readonly pacer: Pacer;
  requireRoom(bytes: number): void;
}

/** The rows that contain a phrase. `rarity` is the phrase's inverse document frequency. */
interface Found {
  readonly postings: Map<string, Posting>;
  readonly rarity: number;
}

type Candidates = ReadonlyMap<string, unknown> | undefined;

/** The usual constants of BM25, which are also FTS5's. */
const K1 = 1.2;
const B = 0.75;

export const BYTES_PER_HIT = 160;

export const NO_HITS: Hits = new Map();

/**
 * Finds the rows that match a search, among `candidates` if they are given. Without candidates, a NOT has no rows to
 * exclude from, so it finds nothing. A row's score is the sum of the scores of the phrases that it matched.
 */
export function* findHits(corpus: Corpus, search: Search, candidates?: Hits): Task<Hits> {
  switch (search.kind) {
    case 'phrase':
      return yield* findInAnySpelling(corpus, search.phrase, candidates);
    case 'not': {
      if (candidates === undefined) return NO_HITS;
      const excluded = yield* findHits(corpus, search.operand, candidates);
      const hits = new Map<string, number>();
      for (const pointer of candidates.keys()) if (!excluded.has(pointer)) hits.set(pointer, 0);
      return hits;
    }
    case 'all': {
      let hits: Hits | undefined;
      for (const operand of rarestFirst(search.operands, priority)) {
        const found = yield* findHits(corpus, operand, hits ?? candidates);
        hits = hits === undefined ? found : withEarlierScores(found, hits);
      }
      return hits ?? NO_HITS;
    }
    case 'any': {
      const hits = new Map<string, number>();
      for (const operand of search.operands) {
        for (const [pointer, score] of yield* findHits(corpus, operand, candidates))
          hits.set(pointer, (hits.get(pointer) ?? 0) + score);
        corpus.requireRoom(BYTES_PER_HIT * hits.size);
      }
      return hits;
    }
  }
}

/** A row that contains several spellings of the phrase is scored by the first spelling only. */
function* findInAnySpelling(corpus: Corpus, phrase: Phrase, candidates: Candidates): Task<Hits> {
  const joints: Word[] = [];
  for (const word of phrase) {
    if (word.joined === undefined) continue;
    const { postings } = yield* findWord(corpus, { ...word.joined, offset: 0 }, undefined, false);
    if (postings.size > 0) joints.push(word);
  }
  if (joints.length === 0) return scored(corpus, yield* findPhrase(corpus, phrase, candidates));
  const hits = new Map<string, number>();
  for (const spelling of spellingsOf(phrase, joints)) {
    for (const [pointer, score] of scored(corpus, yield* findPhrase(corpus, spelling, candidates)))
      if (!hits.has(pointer)) hits.set(pointer, score);
    corpus.requireRoom(BYTES_PER_HIT * hits.size);
  }
  return hits;
}

function scored(corpus: Corpus, { postings, rarity }: Found): Hits {
  const averageWords = corpus.words / corpus.rows;
  const hits = new Map<string, number>();
  for (const [pointer, { frequency, words }] of postings) {
    // A row that has the phrase only in paths that are not searched has a frequency of 0.
    if (frequency > 0)
      hits.set(pointer, (rarity * frequency * (K1 + 1)) / (frequency + K1 * (1 - B + (B * words) / averageWords)));
  }
  return hits;
}

function withEarlierScores(found: Hits, earlier: Hits): Hits {
  const hits = new Map<string, number>();
  for (const [pointer, score] of found) hits.set(pointer, (earlier.get(pointer) as number) + score);
  return hits;
}

/** Orders the operands of an AND, highest first. Operands that need candidates come after those that produce them. */
function priority(search: Search): number {
  if (search.kind === 'phrase') return search.phrase.reduce((sum, word) => sum + guessRarity(word), 0);
  if (!needsCandidates(search)) return 0;
  return search.kind === 'not' ? -2 : -1;
}

/** Whether a row can match without containing any of the search's phrases, as it can with NOT. */
function needsCandidates(search: Search): boolean {
  switch (search.kind) {
    case 'phrase':
      return false;
    case 'not':
      return true;
    case 'all':
      return search.operands.every(needsCandidates);
    case 'any':
      return search.operands.some(needsCandidates);
  }
}

/** Assumes that longer words are rarer. A wrong guess only costs time, since the candidates shrink later. */
function guessRarity({ term, prefix }: Word): number {
  return prefix === undefined ? term.length : term.length / 2;
}

function rarestFirst<Item>(items: readonly Item[], rarity: (item: Item) => number): Item[] {
  return items.toSorted((a, b) => rarity(b) - rarity(a));
}

function* findPhrase(corpus: Corpus, phrase: Phrase, candidates: Candidates): Task<Found> {
  const [first, ...rest] = rarestFirst(phrase, guessRarity);
  let { postings, rarity } = yield* findWord(corpus, first, candidates, rest.length > 0);
  for (const word of rest) {
    const next = yield* findWord(corpus, word, postings, true);
    const kept = new Map<string, Posting>();
    for (const [pointer, { places = [] }] of next.postings) {
      const posting = postings.get(pointer) as Posting;
      keepFollowed(posting, places, word.offset - first.offset);
      if (posting.frequency > 0) kept.set(pointer, posting);
    }
    [postings, rarity] = [kept, rarity + next.rarity];
  }
  return { postings, rarity };
}

/** Keeps only the positions of `posting` that have one of `others` exactly `distance` after them. */
function keepFollowed(posting: Posting, others: readonly number[], distance: number): void {
  const own = posting.places as number[];
  let kept = 0;
  posting.frequency = 0;
  for (let i = 0, j = 0; i < own.length; i += 2) {
    while (j < others.length && others[j] < own[i] + distance) j += 2;
    if (others[j] !== own[i] + distance) continue;
    posting.frequency += own[i + 1];
    own[kept++] = own[i];
    own[kept++] = own[i + 1];
  }
  own.length = kept;
}

/** Decodes a word's postings for the candidate rows. Other postings are only counted, to compute the word's rarity. */
function* findWord(corpus: Corpus, { term, prefix }: Word, candidates: Candidates, isInPhrase: boolean): Task<Found> {
  const { reader, space, weights, rows, pacer } = corpus;
  const postings = new Map<string, Posting>();
  if (candidates?.size === 0) return { postings, rarity: 0 };
  // Positions are needed to merge a word and its stem, which may both start with the prefix and must count only once.
  const withPlaces = isInPhrase || (corpus.stems && prefix !== undefined);
  const starts = prefix === undefined ? [] : [prefix];
  if (prefix === undefined || !term.startsWith(prefix)) starts.push(`${term}\0`);
  const merged = new Set<Posting>();
  let [count, places] = [0, 0];
  const take = (pointer: string, bytes: Uint8Array, entry: number): void => {
    const posting = postingAt(bytes, entry, weights, withPlaces);
    const earlier = prefix === undefined ? undefined : postings.get(pointer);
    places += posting.places?.length ?? 0;
    if (earlier === undefined) return void postings.set(pointer, posting);
    earlier.frequency += posting.frequency;
    for (const number of posting.places ?? []) earlier.places?.push(number);
    if (withPlaces) merged.add(earlier);
  };
  for (const start of starts) {
    for (const batch of reader.scan(space, space + start, prefixEnd(space + start), false)) {
      if (isPromise(batch)) {
        yield batch;
        continue;
      }
      count += batch.count;
      eachCandidate(batch, prefix === undefined ? space + start : undefined, candidates, take);
      corpus.requireRoom(BYTES_PER_HIT * postings.size + 8 * places);
      if (pacer.due()) yield pacer.pause();
    }
  }
  for (const posting of merged) sortPlaces(posting);
  // For a prefix, `count` includes a row once for each matching word, so it can exceed the number of rows.
  const having = Math.min(count, rows);
  return { postings, rarity: Math.log(1 + (rows - having + 0.5) / (having + 0.5)) };
}

/**
 * Calls `take` for each entry of a batch that belongs to a candidate. If every key is `head` followed by a pointer and
 * there are few candidates, it finds them by binary search instead of reading the whole batch.
 */
function eachCandidate(
  { block, from, to }: Batch,
  head: string | undefined,
  candidates: Candidates,
  take: (pointer: string, bytes: Uint8Array, entry: number) => void,
): void {
  const { bytes, offsets } = block;
  if (head !== undefined && candidates !== undefined && 8 * candidates.size < to - from) {
    for (const pointer of candidates.keys()) {
      const key = head + pointer;
      const at = block.lowerBound(key, from, to);
      if (at < to && compareToKey(bytes, offsets[at], key) === 0) take(pointer, bytes, offsets[at]);
    }
    return;
  }
  for (let i = from; i < to; i++) {
    const pointer = pointerAt(bytes, offsets[i]);
    if (candidates === undefined || candidates.has(pointer)) take(pointer, bytes, offsets[i]);
  }
}

function sortPlaces(posting: Posting): void {
  const places = posting.places as number[];
  const weights = new Map<number, number>();
  for (let i = 0; i < places.length; i += 2) weights.set(places[i], places[i + 1]);
  posting.places = [...weights].sort(([a], [b]) => a - b).flat();
  posting.frequency = [...weights.values()].reduce((sum, weight) => sum + weight, 0);
}

/**
 * Yields the pointers in key order, or by descending score. The best few are found first, so a small LIMIT needs no
 * sort.
 */
export function* inOrder(hits: Hits, byScore: boolean): Generator<string> {
  if (!byScore) return yield* [...hits.keys()].sort();
  const compare = (a: [string, number], b: [string, number]): number => b[1] - a[1] || (a[0] < b[0] ? -1 : 1);
  const all = [...hits];
  const best: [string, number][] = [];
  for (const hit of all) {
    if (best.length === FEW && compare(hit, best[FEW - 1]) > 0) continue;
    let at = Math.min(best.length, FEW - 1);
    for (; at > 0 && compare(hit, best[at - 1]) < 0; at--) best[at] = best[at - 1];
    best[at] = hit;
  }
  for (const [pointer] of best) yield pointer;
  for (const [pointer] of all.sort(compare).slice(FEW)) yield pointer;
}

const FEW = 32;
