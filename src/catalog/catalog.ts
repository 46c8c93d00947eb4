/**
 * The catalog describes a database's tables, indexes, sequences and views. Each is stored as a record with its
 * definition in SQL (`records.ts`), and parsed into an immutable `Catalog`. A transaction sees the catalog of its own
 * snapshot, so changes of the schema are as transactional as rows.
 */

import { type Path, samePath } from '../document/path.js';
import type { Index } from '../indexes/index.js';
import { formatPaths, isPlainKey } from '../indexes/keys.js';
import type { Query } from '../parser/ast.js';
import { foldName } from '../parser/keywords.js';
import type { CreateTrigger, ForeignKey, ObjectType } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { notFound } from '../runtime/suggest.js';
import type { Sequence } from './sequence.js';
import type { Owner, Table } from './table.js';

export interface View {
  readonly name: string;
  readonly sql: string;
  readonly columns?: readonly string[];
  readonly query: Query;
  readonly owner: Owner | undefined;
}

/** Tables, indexes, sequences and views share one set of names. Triggers have another. */
export type CatalogEntry =
  | { readonly type: 'table'; readonly name: string; readonly table: Table }
  | { readonly type: 'index'; readonly name: string; readonly table: Table; readonly index: Index }
  | { readonly type: 'sequence'; readonly name: string; readonly sequence: Sequence }
  | { readonly type: 'view'; readonly name: string; readonly view: View }
  | { readonly type: 'trigger'; readonly name: string; readonly table: Table; readonly trigger: CreateTrigger };

/** A foreign key whose parent, or its unique key, does not exist. No transaction can commit with one. */
export interface DanglingReference {
  readonly child: Table;
  readonly constraint: ForeignKey;
}

/** A foreign key with both of its ends found. */
export interface Reference {
  readonly constraint: ForeignKey;
  readonly child: Table;
  /** The child's paths, in the order of the parent's key. */
  readonly paths: readonly Path[];
  readonly parent: Table;
  readonly parentKey: Index;
}

export const SYSTEM_PREFIX = '__genmai_';

/** The definitions of a database at one moment. It never changes: a change of schema makes another. */
export class Catalog {
  private readonly byName: ReadonlyMap<string, CatalogEntry>;
  readonly tables: readonly Table[];
  readonly references: readonly Reference[];

  readonly dangling: DanglingReference[] = [];

  /** `owner` is this opening of the database. The temporary tables and views of other openings are no `entries`. */
  constructor(
    readonly entries: readonly CatalogEntry[],
    readonly owner: Owner,
    readonly othersTemporaries: readonly CatalogEntry[],
  ) {
    this.byName = new Map(
      entries.flatMap((entry) => (entry.type === 'trigger' ? [] : [[foldName(entry.name), entry]])),
    );
    this.tables = entries.flatMap((entry) => (entry.type === 'table' ? entry.table : []));
    this.references = this.tables.flatMap((child) =>
      child.definition.constraints.flatMap((constraint) =>
        constraint.kind === 'foreignKey' ? (this.resolve(child, constraint) ?? []) : [],
      ),
    );
  }

  /** `type` says among which names to look. */
  find(name: string, type: ObjectType = 'table'): CatalogEntry | undefined {
    if (type === 'trigger')
      return this.entries.find((entry) => entry.type === type && foldName(entry.name) === foldName(name));
    return this.byName.get(foldName(name));
  }

  /** The entry of a name, which must be of this type. */
  get<Type extends ObjectType>(type: Type, name: string): Extract<CatalogEntry, { type: Type }> {
    const entry = this.find(name, type);
    if (entry?.type === type) return entry as Extract<CatalogEntry, { type: Type }>;
    if (foldName(name).startsWith(SYSTEM_PREFIX) && type === 'table')
      throw new GenmaiError('READ_ONLY', `tables whose names start with ${SYSTEM_PREFIX} cannot be changed`);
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

  /** Refuses a name for something new if it is taken. */
  requireFree(name: string, type?: ObjectType): void {
    const entry = this.find(name, type);
    if (entry !== undefined)
      throw new GenmaiError('ALREADY_EXISTS', `there is already ${article(entry.type)} named "${entry.name}"`);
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
      `${what} needs table "${parent}" to have a primary key or a unique index on (${formatPaths(parentPaths)})`,
      { table: child.name, constraint: name },
    );
  }

  private resolve(child: Table, constraint: ForeignKey): Reference | undefined {
    const parentPaths = constraint.parentPaths ?? [];
    const entry = this.find(constraint.parent);
    const matches = (key: Index): boolean =>
      key.unique &&
      isPlainKey(key) &&
      key.parts.length === parentPaths.length &&
      key.parts.every((part) => parentPaths.some((path) => samePath(path, part.path)));
    const parentKey = entry?.type === 'table' ? entry.table.keys.find(matches) : undefined;
    if (entry?.type !== 'table' || parentKey === undefined) {
      this.dangling.push({ child, constraint });
      return undefined;
    }
    const paths = parentKey.parts.map(
      (part) => constraint.paths[parentPaths.findIndex((path) => samePath(path, part.path))],
    );
    return { constraint, child, paths, parent: entry.table, parentKey };
  }
}

function article(type: ObjectType): string {
  return type === 'index' ? 'an index' : `a ${type}`;
}
