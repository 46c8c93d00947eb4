/**
 * The parsed records of the catalog, by key and by name. Both are copy-on-write trees, so the definitions after a change
 * share all else with those before it, and a change costs about the same however many tables there are.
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
  /** Its INSTEAD OF triggers, in the order in which they were created. */
  readonly triggers: readonly CreateTrigger[];
  readonly owner: Owner | undefined;
}

/** Tables, indexes, sequences and views share one set of names. Triggers have another. */
export type CatalogEntry =
  | { readonly type: 'table'; readonly name: string; readonly table: Table }
  | { readonly type: 'index'; readonly name: string; readonly table: Table; readonly index: TableIndex }
  | { readonly type: 'sequence'; readonly name: string; readonly sequence: Sequence }
  | { readonly type: 'view'; readonly name: string; readonly view: View }
  | { readonly type: 'trigger'; readonly name: string; readonly table: Table | View; readonly trigger: CreateTrigger };

/** One parsed record: a sequence, a view with its triggers, or a table with its indexes and triggers. */
export interface Definition {
  /** The record as JSON, which tells whether a stored record has to be parsed again. */
  readonly source: string;
  readonly entries: readonly CatalogEntry[];
  /** For a temporary table or view, the open database that it belongs to. */
  readonly owner: Owner | undefined;
}

/** New definitions by their keys. `undefined` removes one. */
export type DefinitionEdits = ReadonlyMap<string, Definition | undefined>;

export class Definitions {
  /** A temporary table or view hides something of the same name, which another process has created since. */
  hasHiddenName = false;

  /** `owner` is this open database. Names are not found among the temporary tables and views of any other. */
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

  /** In the order of their keys: the entries that this database sees, or those that it does not. */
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

  /** A copy with the edits made. Removing an entry does not bring back a name that it hid: see `hasHiddenName`. */
  edited(edits: DefinitionEdits): Definitions {
    const next = new Definitions(this.owner, this.byKey.clone(), this.byName.clone());
    // An index keeps its name when its table is renamed, so all the old names go before any new one is added.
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
