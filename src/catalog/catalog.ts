/**
 * The catalog describes a database's tables, indexes, views, triggers and sequences.
 *
 * Definitions are stored as SQL, in ordinary records next to the data. One more record holds the schema's *stamp*, a
 * random value that is replaced on every change. A transaction reads the stamp from its snapshot, and uses it to find
 * the parsed form:
 *
 *     snapshot ──> stamp ──> CatalogCache ──> Catalog ──> Definitions ──> Table, View, Sequence
 *                                 │           (foreign     (lookup by
 *                              on a miss        keys)         name)
 *                                 ↓
 *                       parse the stored records (`records.ts`)
 *
 * So a change of schema is just a write. It commits, rolls back and is isolated exactly as rows are. A `Catalog` is
 * immutable, and transactions that see the same stamp share it.
 */

import { type Path, samePath } from '../document/path.js';
import type { Index } from '../indexes/index.js';
import { formatPaths, isPlainKey } from '../indexes/keys.js';
import { foldName } from '../parser/keywords.js';
import { declaredPath, type ForeignKey, type ObjectType } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { notFound } from '../runtime/suggest.js';
import type { CatalogEntry, DefinitionEdits, Definitions, View } from './definitions.js';
import type { Owner, Table } from './table.js';

export type { CatalogEntry, View };

/** A foreign key whose parent table, or the parent's unique key, does not exist. */
export interface DanglingReference {
  readonly child: Table;
  readonly constraint: ForeignKey;
}

/** A foreign key that has been resolved to its child and parent tables. */
export interface Reference {
  readonly constraint: ForeignKey;
  readonly child: Table;
  /** The child's paths, in the order of the parent's key. */
  readonly paths: readonly Path[];
  readonly parent: Table;
  readonly parentKey: Index;
}

export const SYSTEM_PREFIX = '__genmai_';

/** The schema at one moment. It is immutable: a change of schema creates a new `Catalog`. */
export class Catalog {
  /** The database instance that uses this catalog. Only that instance's temporary objects are visible. */
  readonly owner: Owner;
  readonly dangling: DanglingReference[] = [];
  /**
   * The `lazy` foreign keys whose parent or parent key is missing. Unlike `dangling` keys, which prevent a commit,
   * these cause an error only when a write needs them.
   */
  readonly unresolved: DanglingReference[] = [];
  /** The foreign keys between a temporary table and a permanent one. A statement that creates one must fail. */
  readonly mixed: Reference[] = [];
  // These lists are built on first use, because building them takes time in proportion to the whole schema.
  private entryList: readonly CatalogEntry[] | undefined = undefined;
  private tableList: readonly Table[] | undefined = undefined;
  private referenceList: readonly Reference[] | undefined = undefined;

  /** If `suspects` is given, only their foreign keys are checked. The caller knows that all others are valid. */
  constructor(
    readonly definitions: Definitions,
    suspects?: Iterable<Table>,
  ) {
    this.owner = definitions.owner;
    for (const child of suspects ?? this.tables) {
      for (const constraint of foreignKeysOf(child)) {
        const reference = this.resolve(child, constraint);
        if (reference === undefined) (constraint.lazy ? this.unresolved : this.dangling).push({ child, constraint });
        else if (reference.parent.owner !== child.owner) this.mixed.push(reference);
      }
    }
  }

  /** Every entry, except the temporary objects of other database instances. */
  get entries(): readonly CatalogEntry[] {
    this.entryList ??= this.definitions.list(true);
    return this.entryList;
  }

  get othersTemporaries(): readonly CatalogEntry[] {
    return this.definitions.list(false);
  }

  get tables(): readonly Table[] {
    this.tableList ??= tablesAmong(this.entries);
    return this.tableList;
  }

  get references(): readonly Reference[] {
    this.referenceList ??= this.tables.flatMap((child) =>
      foreignKeysOf(child).flatMap((constraint) => this.resolve(child, constraint) ?? []),
    );
    return this.referenceList;
  }

  /** Returns the catalog that results from applying some edits. */
  edited(edits: DefinitionEdits): Catalog {
    const definitions = this.definitions.edited(edits);
    if ([...edits.keys()].some((key) => this.definitions.at(key) !== undefined)) return new Catalog(definitions);
    // The edits only add objects, which cannot break a foreign key that was valid.
    const added = tablesAmong([...edits.values()].flatMap((definition) => definition?.entries ?? []));
    const unsound = [...this.dangling, ...this.unresolved, ...this.mixed].map(({ child }) => child);
    return new Catalog(definitions, new Set([...unsound, ...added]));
  }

  /** `type` selects the namespace: triggers have one, and all other objects share another. */
  find(name: string, type: ObjectType = 'table'): CatalogEntry | undefined {
    if (type === 'trigger')
      return this.entries.find((entry) => entry.type === type && foldName(entry.name) === foldName(name));
    return this.definitions.named(name);
  }

  /** Returns the entry with this name. Throws if there is none, or if it has another type. */
  get<Type extends ObjectType>(type: Type, name: string): Extract<CatalogEntry, { type: Type }> {
    const entry = this.find(name, type);
    if (entry?.type === type) return entry as Extract<CatalogEntry, { type: Type }>;
    if (foldName(name).startsWith(SYSTEM_PREFIX) && type === 'table')
      throw new GenmaiError('READ_ONLY', `tables whose names start with ${SYSTEM_PREFIX} cannot be changed`);
    if (entry === undefined && foldName(name) === 'sqlite_sequence' && type === 'table')
      throw new GenmaiError(
        'READ_ONLY',
        'only the rows of sqlite_sequence can be changed, by INSERT, UPDATE or DELETE',
      );
    if (entry !== undefined)
      throw new GenmaiError('MISUSE', `"${entry.name}" is ${article(entry.type)}, not ${article(type)}`);
    const kinds: ObjectType[] = type === 'table' ? ['table', 'view'] : [type];
    throw notFound(
      type,
      name,
      this.entries.flatMap((each) => (kinds.includes(each.type) ? each.name : [])),
    );
  }

  table(name: string): Table {
    return this.get('table', name).table;
  }

  /** Throws if a new object cannot have this name, because it is taken or reserved. */
  requireFree(name: string, type?: ObjectType): void {
    const entry = this.find(name, type);
    if (entry !== undefined)
      throw new GenmaiError('ALREADY_EXISTS', `there is already ${article(entry.type)} named "${entry.name}"`, {
        objectKind: entry.type,
        objectName: entry.name,
      });
    if (foldName(name).startsWith(SYSTEM_PREFIX))
      throw new GenmaiError('MISUSE', `names that start with ${SYSTEM_PREFIX} are reserved`);
  }

  danglingError({ child, constraint: { name, parent, parentPaths = [] } }: DanglingReference): GenmaiError {
    const what = `the foreign key "${name}" of table "${child.name}"`;
    if (this.find(parent)?.type !== 'table')
      return notFound(
        'table',
        parent,
        this.tables.map((table) => table.name),
        `, which ${what} refers to`,
      );
    return new GenmaiError(
      'CONSTRAINT',
      `${what} needs table "${parent}" to have a primary key ${parentPaths.length > 0 ? `or a unique index on (${formatPaths(parentPaths)})` : 'with the same number of fields'}`,
      { table: child.name, constraint: name },
    );
  }

  private resolve(child: Table, constraint: ForeignKey): Reference | undefined {
    const entry = this.find(constraint.parent);
    if (entry?.type !== 'table') return undefined;
    const parentPaths = parentPathsOf(constraint, entry.table);
    if (parentPaths.length !== constraint.paths.length) return undefined;
    const matches = (key: Index): boolean =>
      key.unique &&
      isPlainKey(key) &&
      key.parts.length === parentPaths.length &&
      key.parts.every((part) => parentPaths.some((path) => samePath(path, part.path)));
    const parentKey = entry.table.keys.find(matches);
    if (parentKey === undefined) return undefined;
    const paths = parentKey.parts.map(
      (part) => constraint.paths[parentPaths.findIndex((path) => samePath(path, part.path))],
    );
    return { constraint, child, paths, parent: entry.table, parentKey };
  }
}

/**
 * A `lazy` foreign key is stored as it was written, so it is resolved against whichever table has the parent's name.
 */
function parentPathsOf({ lazy, parentPaths }: ForeignKey, { definition, primaryKey }: Table): readonly Path[] {
  if (!lazy) return parentPaths ?? [];
  return parentPaths?.map((path) => declaredPath(definition, path)) ?? primaryKey?.parts.map(({ path }) => path) ?? [];
}

function tablesAmong(entries: readonly CatalogEntry[]): Table[] {
  return entries.filter((entry) => entry.type === 'table').map(({ table }) => table);
}

function foreignKeysOf({ definition }: Table): ForeignKey[] {
  return definition.constraints.filter((constraint) => constraint.kind === 'foreignKey');
}

function article(type: ObjectType): string {
  return type === 'index' ? 'an index' : `a ${type}`;
}
