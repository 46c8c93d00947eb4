/**
 * The parsed records of the catalog, indexed by key and by name. Both indexes are copy-on-write trees, so a new version
 * shares everything that did not change with the old one. A change therefore costs about the same however many tables
 * there are.
 */

import { KeyTree } from '../engine/key-tree.js';
import type { QueryNode } from '../parser/ast.js';
import { foldName } from '../parser/keywords.js';
import type { CreateTrigger } from '../parser/schema-ast.js';
import type { Sequence } from './sequence.js';
import type { Owner, Table, TableIndex } from './table.js';

export interface View {
  readonly name: string;
  readonly sql: string;
  readonly columns?: readonly string[];
  readonly query: QueryNode;
  /** See `written.ts`. */
  readonly written?: string | undefined;
  /** The view's INSTEAD OF triggers, in the order in which they were created. */
  readonly triggers: readonly CreateTrigger[];
  readonly owner: Owner | undefined;
}

/** Tables, indexes, sequences and views share one namespace. Triggers have another. */
export type CatalogEntry =
  | { readonly type: 'table'; readonly name: string; readonly table: Table }
  | { readonly type: 'index'; readonly name: string; readonly table: Table; readonly index: TableIndex }
  | { readonly type: 'sequence'; readonly name: string; readonly sequence: Sequence }
  | { readonly type: 'view'; readonly name: string; readonly view: View }
  | { readonly type: 'trigger'; readonly name: string; readonly table: Table | View; readonly trigger: CreateTrigger };

/** One parsed record: a sequence, a view with its triggers, or a table with its indexes and triggers. */
export interface Definition {
  /** The record as JSON. A stored record is parsed again only if it differs from this. */
  readonly source: string;
  readonly entries: readonly CatalogEntry[];
  /** For a temporary table or view, the database instance that owns it. */
  readonly owner: Owner | undefined;
}

/** New definitions, by key. `undefined` removes the definition. */
export type DefinitionEdits = ReadonlyMap<string, Definition | undefined>;

export class Definitions {
  /**
   * Whether a temporary table or view hides a permanent object of the same name, which another process created later.
   */
  hasHiddenName = false;

  /** `owner` is this database instance. Lookups ignore the temporary tables and views of other instances. */
  constructor(
    readonly owner: Owner,
    private readonly byKey = new KeyTree<Definition>(),
    private readonly byName = new KeyTree<CatalogEntry>(),
  ) {}

  at(key: string): Definition | undefined {
    return this.byKey.get(key);
  }

  named(name: string): CatalogEntry | undefined {
    return this.byName.get(foldName(name));
  }

  /** Lists either the entries that are visible to this instance or those that are not, in key order. */
  list(visible: boolean): CatalogEntry[] {
    const entries: CatalogEntry[] = [];
    for (const { values } of this.byKey.leaves())
      for (const definition of values)
        for (const entry of definition.entries) {
          const isVisible = this.isVisible(definition) && (entry.type !== 'trigger' || this.isVisible(entry.trigger));
          if (isVisible === visible) entries.push(entry);
        }
    return entries;
  }

  /**
   * Returns a copy with the edits applied. Removing an entry does not restore a name that it hid: see `hasHiddenName`.
   */
  edited(edits: DefinitionEdits): Definitions {
    const next = new Definitions(this.owner, this.byKey.clone(), this.byName.clone());
    // Remove all the old names before adding any, because an index keeps its name when its table is renamed.
    for (const key of edits.keys()) {
      for (const { name } of this.namedEntries(this.at(key))) next.byName.delete(foldName(name));
      next.byKey.delete(key);
    }
    for (const [key, definition] of edits) {
      if (definition !== undefined) next.byKey.set(key, definition);
      for (const entry of this.namedEntries(definition))
        if (next.byName.set(foldName(entry.name), entry) !== undefined) next.hasHiddenName = true;
    }
    return next;
  }

  private isVisible({ owner }: { readonly owner?: Owner | undefined }): boolean {
    return owner === undefined || owner === this.owner;
  }

  private namedEntries(definition: Definition | undefined): CatalogEntry[] {
    if (definition === undefined || !this.isVisible(definition)) return [];
    return definition.entries.filter(({ type }) => type !== 'trigger');
  }
}
