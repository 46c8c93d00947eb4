/**
 * The ordinary index. The key of an entry is the indexed values, encoded so that they sort in SQL's order. Its value is
 * the row's pointer.
 *
 *     not unique, or with a NULL   space · values · pointer   ──>   pointer
 *     unique                       space · values             ──>   pointer
 *
 * The pointer in the key keeps rows with equal values apart. A unique index leaves it out, so that one read finds a
 * duplicate.
 */

import { getPath, type Path, pathReader } from '../document/path.js';
import { type Document, truthOf, type Value } from '../document/value.js';
import { encodeKey } from '../encoding/key.js';
import type { Space } from '../encoding/spaces.js';
import { compileStored } from '../expression/bind-rule.js';
import { pathsRead, type Term } from '../expression/term.js';
import type { Expression } from '../parser/ast.js';
import { shortcut } from '../runtime/shortcuts.js';
import { excludesNull, givesPoints, pinsOneValue } from './bound.js';
import { type Bounds, findBounds } from './find-bounds.js';
import type { Index, IndexDescription, IndexQuery, OrderedSearch, TypedPart } from './index.js';
import { KeySearch } from './key-search.js';
import { marksJsonText } from './keys.js';
import { implies } from './match-terms.js';

const KEY_AS_LAST_BOUND = shortcut('primary key as last bound');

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
    // An index on array elements reads the whole top-level field, to look for a string of JSON on the way to the array.
    this.reads = [
      ...parts.flatMap((part) => (part.each ? [part.path.slice(0, 1)] : pathsRead([part.term], 0))),
      ...pathsRead(filter ? [filter] : [], 0),
    ];
    this.readers = this.reads.map(pathReader);
    this.admits = filter && compileStored(filter);
  }

  /** A row has one entry, or one for each distinct element of an array. A partial index may have none for it. */
  entriesOf(document: Document, pointer: string): string[] {
    if (this.admits !== undefined && !truthOf(this.admits(document))) return [];
    let head = this.space;
    let tail = '';
    let elements: { values: Value[]; descending: boolean | undefined } | undefined;
    let distinct = this.unique;
    for (const { read, each, path, descending } of this.parts) {
      const value = read(document);
      if (value === null) distinct = false;
      if (each && Array.isArray(value)) elements = { values: value, descending };
      else if (each)
        elements = { values: marksJsonText(this) && crossesJsonText(document, path) ? [null] : [], descending };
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

  searches({ slot, conditions, primaryKey }: IndexQuery): OrderedSearch[] {
    if (this.filter !== undefined && !implies(conditions, slot, this.filter)) return [];
    const endsWithKey = !this.unique && primaryKey !== undefined && KEY_AS_LAST_BOUND.enabled;
    const parts = endsWithKey ? [...this.parts, ...primaryKey.parts] : this.parts;
    const found = findBounds(this, parts, slot, conditions);
    if (found.bounds.length > this.parts.length) KEY_AS_LAST_BOUND.take();
    // An index on array elements needs a bound on that part, because it omits rows that have no elements.
    if (this.parts.some((part, i) => part.each && i >= found.bounds.length)) return [];
    const plain = this.searchWith(parts, found);
    if (found.bounds.length > 0 || this.parts.length < 2) return [plain];
    const later = findBounds(this, parts.slice(1), slot, conditions);
    if (later.bounds.length === 0) return [plain];
    const skipping: Bounds = {
      bounds: [{ kind: 'ANY' }, ...later.bounds],
      usedByPart: [[], ...later.usedByPart],
      exact: false,
    };
    return [plain, this.searchWith(parts, skipping)];
  }

  private searchWith(parts: readonly TypedPart[], { bounds, usedByPart, exact }: Bounds): OrderedSearch {
    const unique =
      this.unique &&
      bounds.length === parts.length &&
      bounds.every((bound) => givesPoints(bound) && excludesNull(bound));
    return {
      kind: 'ordered',
      index: this,
      parts,
      bounds,
      usedByPart,
      used: usedByPart.flat(),
      exact,
      unique,
      get singleRow() {
        return unique && bounds.every((bound, i) => pinsOneValue(bound, parts[i].type));
      },
      compile: () => (bounds.length > 0 ? new KeySearch(this, parts, bounds) : undefined),
    };
  }
}

function crossesJsonText(document: Document, path: Path): boolean {
  return path.some((_, i) => {
    const value = getPath(document, path.slice(0, i + 1));
    return typeof value === 'string' && /^\s*[[{]/.test(value);
  });
}
