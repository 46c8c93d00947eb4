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

/** What a search needs of the statement that runs it. */
export interface SearchContext extends Context {
  readonly reader: Reader;
  requireRoom(bytes: number, what: string): void;
}

export interface Searched {
  readonly space: Space;
  readonly stems: boolean;
  readonly tokenizing: Tokenizing;
}

/** The hits of the searches that one run has made lately. */
class KnownHits {
  readonly byQuery = new Map<string, Hits>();
  bytes = 0;
}

/** MATCH … AGAINST. Its operands are a row's key and the query. It searches once, and then looks each row up in the hits. */
export class Match implements Operation {
  readonly type = 'double';
  readonly waits = true;
  /** The same for every MATCH that must give the same scores. */
  readonly name: string;

  /** `totals` reads the number of rows in the table, and of words in the index. */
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

  /** This is an evaluation, and may suspend. */
  hits(query: Value, context: Context): Hits {
    if (query === null) return NO_HITS;
    const { memo } = context;
    const text = toText(query);
    // Each MATCH keeps its own last hits, so that a row which is evaluated again finds them all.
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
    // While an index is being rebuilt, each row is searched with the tokenizer that made its entries.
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
