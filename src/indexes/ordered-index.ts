import { getPath, type Path, pathReader } from '../document/path.js';
import { type Document, truthOf, type Value } from '../document/value.js';
import { encodeKey } from '../encoding/key.js';
import type { Space } from '../encoding/spaces.js';
import { compileStored } from '../expression/bind-rule.js';
import { pathsRead, type Term } from '../expression/term.js';
import type { Expression } from '../parser/ast.js';
import { findBounds, givesPoints, pinsOneValue } from './find-bounds.js';
import type { Index, IndexDescription, IndexQuery, IndexSearch, TypedPart } from './index.js';
import { type Bound, KeySearch } from './key-search.js';
import { marksJsonText } from './keys.js';
import { implies, isStoredTerm } from './match-terms.js';

/** The ordinary index: its entries are the values at some paths, in SQL's order. */
export class OrderedIndex implements Index {
  readonly name: string;
  readonly space: Space;
  readonly parts: readonly TypedPart[];
  readonly unique: boolean;
  readonly primary: boolean;
  readonly constraint: string | undefined;
  readonly condition: Expression | undefined;
  readonly filter: Term | undefined;
  readonly dense: boolean;
  readonly reads: readonly Path[];
  private readonly readers: readonly ((document: Document) => Value)[];
  private readonly admits: ((document: Document) => Value) | undefined;

  constructor({ name, space, parts, unique, primary, constraint, condition, filter }: IndexDescription) {
    this.name = name;
    this.space = space;
    this.parts = parts;
    this.unique = unique;
    this.primary = primary;
    this.constraint = constraint;
    this.condition = condition;
    this.filter = filter;
    this.dense = filter === undefined && parts.every((part) => !part.each);
    // An index of elements looks at all that lies on the way to its array, for JSON text.
    this.reads = [
      ...parts.flatMap((part) => (part.each ? [part.path.slice(0, 1)] : pathsRead([part.term], 0))),
      ...pathsRead(filter ? [filter] : [], 0),
    ];
    this.readers = this.reads.map(pathReader);
    this.admits = filter && compileStored(filter);
  }

  /**
   * A row has one entry, or one for each distinct element of an array. An entry ends with `pointer`, which keeps rows with
   * equal values apart. In a unique index only those with a NULL do, so that a duplicate is found by a single read.
   */
  entriesOf(document: Document, pointer: string): string[] {
    if (this.admits !== undefined && !truthOf(this.admits(document))) return [];
    let head = this.space;
    let tail = '';
    let elements: { values: Value[]; descending: boolean | undefined } | undefined;
    let distinct = this.unique;
    for (const { read, each, path, descending } of this.parts) {
      const value = read(document);
      if (value === null) distinct = false;
      if (each)
        elements = {
          values: Array.isArray(value) ? value : marksJsonText(this) && crossesJsonText(document, path) ? [null] : [],
          descending,
        };
      else if (elements === undefined) head += encodeKey(value, descending);
      else tail += encodeKey(value, descending);
    }
    if (elements === undefined) return [distinct ? head : head + pointer];
    const { values, descending } = elements;
    return [
      ...new Set(
        values.map((value) => head + encodeKey(value, descending) + tail + (distinct && value !== null ? '' : pointer)),
      ),
    ];
  }

  hasSameEntries(before: Document, after: Document): boolean {
    for (const read of this.readers) if (read(before) !== read(after)) return false;
    return true;
  }

  search(query: IndexQuery): IndexSearch | undefined {
    const { parts, filter } = this;
    if (filter !== undefined && !implies(query.conditions, query.slot, filter)) return undefined;
    const { bounds, used } = findBounds(this, query.slot, query.conditions);
    // A row with no elements is not in an index of elements at all.
    if (parts.some((part, i) => part.each && i >= bounds.length)) return undefined;
    const reverse = this.directionFor(query, bounds);
    if (bounds.length === 0 && reverse === undefined && filter === undefined) return undefined;
    const unique =
      this.unique &&
      bounds.length === parts.length &&
      bounds.every((bound) => givesPoints(bound) && bound.kind !== 'IS');
    return {
      index: this,
      used,
      selectivity: bounds.reduce(
        (product, bound) => product * selectivityOf(bound),
        (unique ? 1e-6 : 1) * (filter ? PARTIAL_SELECTIVITY : 1),
      ),
      unique,
      get singleRow() {
        return unique && bounds.every((bound, i) => bound.kind === '=' && pinsOneValue(bound, parts[i].type));
      },
      ordered: reverse !== undefined,
      reverse: reverse ?? false,
      compile: () => (bounds.length > 0 ? new KeySearch(this, bounds) : undefined),
    };
  }

  /** Whether the index has to be read backwards to give the query's order, or `undefined` if it cannot give it. */
  private directionFor({ order, slot, primaryKey }: IndexQuery, bounds: readonly Bound[]): boolean | undefined {
    if (order === undefined || this.parts.some((part) => part.each)) return undefined;
    const pinned = this.parts.filter((part, i) => i < bounds.length && pinsOneValue(bounds[i], part.type));
    const parts = [...this.parts, ...(this.primary ? [] : (primaryKey?.parts ?? []))].filter(
      (part) => !pinned.includes(part),
    );
    let reverse: boolean | undefined;
    let at = 0;
    for (const { term, descending, nullIsGreatest, compare } of order) {
      if (pinned.some((part) => isStoredTerm(term, slot, part.term))) continue;
      if (at === parts.length && primaryKey !== undefined) break;
      const part = parts[at++];
      if (part === undefined || nullIsGreatest || compare !== undefined || !isStoredTerm(term, slot, part.term))
        return undefined;
      const backwards = descending !== Boolean(part.descending);
      if (reverse === !backwards) return undefined;
      reverse = backwards;
    }
    return reverse ?? false;
  }
}

function crossesJsonText(document: Document, path: Path): boolean {
  return path.some((_, i) => {
    const value = getPath(document, path.slice(0, i + 1));
    return typeof value === 'string' && /^\s*[[{]/.test(value);
  });
}

const PARTIAL_SELECTIVITY = 0.4;

/** There are no statistics, so the estimate goes by the kind of bound. */
function selectivityOf(bound: Bound): number {
  if ('parts' in bound) {
    const parts = bound.parts.map(selectivityOf);
    if (bound.kind === 'OR') return Math.min(0.9, 2 * parts.reduce((a, b) => Math.max(a, b)));
    return Math.max(
      0.01,
      parts.reduce((a, b) => a * b),
    );
  }
  if (bound.kind === '=') return 0.01;
  if (bound.kind === 'IN' || bound.kind === 'IS') return 0.03;
  return bound.kind === 'ROW' || bound.kind[0] === '<' || bound.kind[0] === '>' ? 0.3 : 0.05;
}
