/**
 * Full-text search, as an inverted index. The index has one entry, called a *posting*, for each distinct term in each
 * row:
 *
 *     row 7: 'Brown rice, white rice'      brown · 7  ──>  4 words; position 1
 *     row 9: 'Rice tea'                    rice  · 7  ──>  4 words; positions 2 and 4
 *                                          rice  · 9  ──>  2 words; position 1
 *                                          tea   · 9  ──>  2 words; position 2
 *                                          white · 7  ──>  4 words; position 3
 *
 * Postings are sorted by term, so one range scan finds all the rows with a word or a prefix. The positions are for
 * matching phrases, and the word counts are for scoring with BM25. Postings are ordinary index entries, so
 * transactions, engines and recovery need no special code for them.
 *
 *     writing     row ── tokenizer.ts ──> terms ── postings.ts ──> entries
 *     searching   query ── query.ts ──> tree ── search.ts ──> scores ── match.ts ──> the value of MATCH
 */

import { compareValues } from '../document/compare.js';
import { describeValue } from '../document/json/json.js';
import type { Path } from '../document/path.js';
import { type Document, isDocument, isNumeric, type Value } from '../document/value.js';
import type { Space } from '../encoding/spaces.js';
import { compile } from '../expression/compile.js';
import { describeTerms } from '../expression/describe.js';
import {
  type Application,
  askIfGiven,
  isApplication,
  isVolatile,
  pathsRead,
  readsAny,
  type SortKey,
  sameTerm,
  type Term,
} from '../expression/term.js';
import type { EntryBlock, Index, IndexDescription, IndexQuery, RankedSearch, TypedPart } from '../indexes/index.js';
import { isStoredTerm } from '../indexes/match-terms.js';
import type { CreateIndex } from '../parser/schema-ast.js';
import { GenmaiError, raise } from '../runtime/errors.js';
import { MEBIBYTE } from '../runtime/limits.js';
import { Match } from './match.js';
import { PostingWriter } from './postings.js';
import { inOrder } from './search.js';
import { NEWEST_TOKENIZER, type TokenizerVersion, type Tokenizing, versionOfRow } from './tokenizers.js';

const WRITER_KEPT = 8 * MEBIBYTE;
const sharedWriters = new Map<TokenizerVersion, PostingWriter>();

/** Collects the strings and numbers in a value, at any depth. */
export function textsIn(value: Value, texts: string[] = []): string[] {
  if (typeof value === 'string' || isNumeric(value)) texts.push(String(value));
  else if (Array.isArray(value) || isDocument(value)) for (const each of Object.values(value)) textsIn(each, texts);
  return texts;
}

/** Throws if a CREATE FULLTEXT INDEX uses something that a full-text index does not support. */
export function checkFulltext({ parts, condition, fulltext = {} }: CreateIndex): void {
  const refuse = (message: string): never => raise(new GenmaiError('MISUSE', message));
  if (condition !== undefined) refuse('a full-text index covers every row of its table, so it cannot have a WHERE');
  if (parts.some((part) => part.descending || part.collation))
    refuse('the paths of a full-text index cannot have DESC or COLLATE');
  if (parts.some(({ weight = 1 }) => !(weight > 0 && weight <= 1e6)))
    refuse('a WEIGHT must be above 0 and at most 1000000');
  for (const [name, value] of Object.entries(fulltext)) {
    if (name !== 'stemmer' || value !== 'english')
      refuse(
        `${name} = ${describeValue(value)} is not an option of a full-text index; the only option is stemmer = 'english'`,
      );
  }
}

export class FulltextIndex implements Index {
  readonly name: string;
  readonly space: Space;
  readonly parts: readonly TypedPart[];
  readonly fulltext: IndexDescription['fulltext'];
  readonly unique = false;
  readonly primary = false;
  readonly dense = false;
  readonly reads: readonly Path[];
  readonly stems: boolean;
  readonly tokenizing: Tokenizing;

  constructor({
    name,
    space,
    parts,
    fulltext,
    tokenizing,
  }: IndexDescription & { readonly tokenizing?: Tokenizing | undefined }) {
    this.tokenizing = tokenizing ?? { version: NEWEST_TOKENIZER };
    this.name = name;
    this.space = space;
    this.parts = parts;
    this.fulltext = fulltext;
    this.stems = fulltext?.stemmer !== undefined;
    this.reads = pathsRead(
      parts.map((part) => part.term),
      0,
    );
  }

  entriesOf(): readonly string[] {
    return [];
  }

  blockOf(document: Document, pointer: string, erases: boolean): EntryBlock {
    const version = versionOfRow(this.tokenizing, pointer);
    const writer = sharedWriters.get(version) ?? new PostingWriter(version);
    const entries = writer.write(this.textsOf(document), this.stems, pointer, erases);
    if (writer.size > WRITER_KEPT) sharedWriters.delete(version);
    else sharedWriters.set(version, writer);
    return entries;
  }

  hasSameEntries(before: Document, after: Document): boolean {
    return compareValues(this.textsOf(before), this.textsOf(after)) === 0;
  }

  searches({ slot, conditions, order, primaryKey }: IndexQuery): RankedSearch[] {
    for (const condition of conditions) {
      const term = requiredIn(condition);
      if (term.kind !== 'application' || !(term.operation instanceof Match) || term.operation.index !== this) continue;
      const [key, query] = term.operands;
      if (
        key.kind !== 'field' ||
        key.outer !== undefined ||
        key.slot !== slot + 1 ||
        readsAny(query, [slot, slot + 1]) ||
        isVolatile(query)
      )
        continue;
      // Rows with equal scores are returned in key order.
      const [first, ...ties] = order ?? [];
      const isKey = ({ term: own, descending, compare }: SortKey, i: number): boolean => {
        const part = primaryKey?.parts[i];
        return (
          part !== undefined &&
          compare === undefined &&
          descending === Boolean(part.descending) &&
          isStoredTerm(own, slot, part.term)
        );
      };
      const ordered = first?.descending === true && sameTerm(first.term, term) && ties.every(isKey);
      const match = term.operation;
      const search: RankedSearch = {
        kind: 'ranked',
        index: this,
        used: [condition],
        ordered,
        compile() {
          const input = compile(query);
          return {
            pointers: (row, context) => inOrder(match.hits(input(row, context), context), ordered),
            describe: () => `${ordered ? 'best ' : ''}matches of ${describeTerms([query])}`,
          };
        },
      };
      return [search];
    }
    return [];
  }

  /** The strings to index, as one list for each path. */
  textsOf(document: Document): string[][] {
    return this.parts.map((part) => textsIn(part.read(document)));
  }
}

/** Unwraps a condition such as `score > 2` to `score`, since it can only be true for rows that match. */
function requiredIn(condition: Term): Term {
  const isBound =
    isApplication(condition, '>') &&
    askIfGiven(condition.operands[1], (least) => isNumeric(least) && compareValues(least, 0) >= 0);
  return isBound ? (condition as Application).operands[0] : condition;
}
