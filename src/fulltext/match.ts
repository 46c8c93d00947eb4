/**
 * The MATCH … AGAINST expression, whose value is a row's score. The search runs once for each query string, and its
 * results, called *hits*, are cached for the rest of the statement's run.
 */

import { toText } from '../document/cast.js';
import type { Value } from '../document/value.js';
import type { Space } from '../encoding/spaces.js';
import { answerOrSuspend, type Context, type Evaluator } from '../expression/context.js';
import type { Operation } from '../expression/term.js';
import { rowPointer } from '../indexes/keys.js';
import { type Awaitable, type Task, wait } from '../runtime/task.js';
import type { Reader } from '../storage/reader.js';
import { parseQuery } from './query.js';
import { BYTES_PER_HIT, findHits, type Hits, NO_HITS } from './search.js';
import { NEWEST_TOKENIZER, newTokenizer, type TokenizerVersion, type Tokenizing, versionOfRow } from './tokenizers.js';

/** What a search needs from the statement that runs it. */
export interface SearchContext extends Context {
  readonly reader: Reader;
  requireRoom(bytes: number, what: string): void;
}

export interface Searched {
  readonly space: Space;
  readonly stems: boolean;
  readonly tokenizing: Tokenizing;
}

/** The hits of recent searches in one run of a statement. The oldest are evicted when they exceed `workMemory`. */
class KnownHits {
  readonly byQuery = new Map<string, Hits>();
  bytes = 0;
}

/** The operands are a row's key and the query. The result is the row's score, or 0 if it does not match. */
export class Match implements Operation {
  readonly type = 'double';
  readonly waits = true;
  /** Two MATCH expressions have the same name if they give the same scores for the same query. */
  readonly name: string;

  /** `totals` reads the number of rows in the table and the number of words in the index. */
  constructor(
    readonly index: Searched,
    private readonly weights: readonly number[],
    private readonly totals: (reader: Reader) => Awaitable<{ rows: number; words: number }>,
  ) {
    this.name = `MATCH ${JSON.stringify([index.space, weights])}`;
  }

  compile([key, query]: readonly Evaluator[]): Evaluator {
    return (row, context) => {
      const [rowKey, text] = [key(row, context), query(row, context)];
      return rowKey === null || text === null
        ? null
        : (this.hits(text, context).get(rowPointer(rowKey as string)) ?? 0);
    };
  }

  /** Returns the hits for a query, searching if necessary. This is an evaluation, and may suspend. */
  hits(query: Value, context: Context): Hits {
    if (query === null) return NO_HITS;
    const { memo } = context;
    const text = toText(query);
    // Each MATCH also keeps its latest hits, so that eviction cannot lose them when a suspended row is evaluated again.
    const last = memo.get(this) as { text: string; hits: Hits } | undefined;
    if (last?.text === text) return last.hits;
    const known = (memo.get(KnownHits) as KnownHits | undefined) ?? new KnownHits();
    memo.set(KnownHits, known);
    const name = this.name + text;
    if (!known.byQuery.has(name))
      answerOrSuspend(context, {}, () => this.find(text, name, known, context as SearchContext));
    const hits = known.byQuery.get(name) as Hits;
    memo.set(this, { text, hits });
    return hits;
  }

  private *find(text: string, name: string, known: KnownHits, context: SearchContext): Task<null> {
    const { reader, limits, pacer } = context;
    const { space, stems, tokenizing } = this.index;
    const requireRoom = (bytes: number): void => context.requireRoom(bytes, 'the matches of a search');
    const totals = yield* wait(this.totals(reader));
    const corpus = { reader, space, stems, weights: this.weights, pacer, requireRoom, ...totals };
    const search = (version: TokenizerVersion): Task<Hits> =>
      findHits(corpus, parseQuery(text, newTokenizer(version), stems, limits));
    let hits = yield* search(tokenizing.version);
    // While an index is being rebuilt, each row must be searched with the tokenizer that produced its entries.
    if (tokenizing.rebuiltBefore !== undefined) {
      const rowsOf = (version: TokenizerVersion, found: Hits): [string, number][] =>
        [...found].filter(([pointer]) => versionOfRow(tokenizing, pointer) === version);
      hits = new Map([
        ...rowsOf(tokenizing.version, hits),
        ...rowsOf(NEWEST_TOKENIZER, yield* search(NEWEST_TOKENIZER)),
      ]);
    }

    for (const [oldest, { size }] of known.byQuery) {
      if (known.bytes <= limits.workMemory) break;
      known.byQuery.delete(oldest);
      known.bytes -= BYTES_PER_HIT * (size + 1);
    }
    known.byQuery.set(name, hits);
    known.bytes += BYTES_PER_HIT * (hits.size + 1);
    return null;
  }
}
