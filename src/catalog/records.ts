/**
 * How the catalog is stored, and the cache of parsed catalogs.
 *
 * Each table, view and sequence has one record, which holds its definition as SQL. A table's record also holds its
 * indexes and triggers:
 *
 *     { sql: 'CREATE TABLE t (…)', space, indexes: [{ sql: 'CREATE INDEX …', space }], triggers: ['CREATE TRIGGER …'] }
 *
 * Older releases read the same records and ignore properties that they do not know. So a definition that they would
 * misread must either go in a new property or raise the storage format (`format.ts`).
 */

import type { Value } from '../document/value.js';
import { encodeKey } from '../encoding/key.js';
import { DEFINITIONS, SCHEMA_KEY } from '../encoding/spaces.js';
import { loadRegularExpressions } from '../expression/functions/regular-expression.js';
import { FulltextIndex } from '../fulltext/fulltext-index.js';
import type { Tokenizing } from '../fulltext/tokenizers.js';
import { type Expression, type From, someNode } from '../parser/ast.js';
import { foldName } from '../parser/keywords.js';
import { parseDefinition, parseInexactDefinition } from '../parser/parse.js';
import { printStatement } from '../parser/print/print-statement.js';
import type { CreateIndex, CreateTrigger } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { shortcut } from '../runtime/shortcuts.js';
import { randomStamp } from '../runtime/stamp.js';
import { ifReady, NOT_READY, type Task, wait } from '../runtime/task.js';
import type { SnapshotCache } from '../storage/read-snapshot.js';
import type { Reader } from '../storage/reader.js';
import type { StorageTransaction } from '../storage/transaction.js';
import { Catalog, type CatalogEntry } from './catalog.js';
import { type Definition, type DefinitionEdits, Definitions, type View } from './definitions.js';
import { needsFormat3 } from './format.js';
import { Sequence } from './sequence.js';
import { type IndexDefinition, type Owner, Table, type TableIndex, type TableSchema } from './table.js';

type StoredIndex = {
  sql: string;
  space: string;
  constraint: string | null;
  written?: string;
  /** For a full-text index that a format 2 release would corrupt: the real definition, and the tokenizer's version. */
  search?: { sql: string } & Tokenizing;
};

/**
 * Stored in `sql` when the real definition is in `search`. An older release checks the format only when it opens the
 * database, and another process or tab may raise the format later. This string does not parse, so the older release
 * fails before it can write to the index.
 */
const NEEDS_NEWER_RELEASE = 'UPGRADE_GENMAI_TO_USE_THIS_DATABASE';

type StoredRecord = {
  sql: string;
  space?: string;
  indexes?: StoredIndex[];
  triggers?: string[];
  /** The original text in SQLite's dialect, for the object and for each trigger. Older releases ignore these. */
  written?: string;
  writtenTriggers?: (string | null)[];
  /** Stored separately from `triggers`, so that older releases do not fire them. */
  temporaryTriggers?: { sql: string; owner: Owner; written: string | null }[];
  owner?: Owner;
  /** Without this flag, `DECIMAL(p, s)` in the view or triggers means DOUBLE, as it did in format 2. */
  exactCasts?: true;
};

const INCREMENTAL = shortcut('incremental catalog');

/** A change to one record, which moved the schema from the stamp `previous` to a new stamp. */
interface RecordEdit {
  readonly previous: Value | undefined;
  readonly key: string;
  readonly record: StoredRecord | null;
  /** The result of parsing the record, if it is already known. See `skipParsing`. */
  table?: Table;
}

/**
 * Each transaction's edits, by the stamp that each edit created. A rollback restores an earlier stamp, so nothing here
 * has to be undone.
 */
const editLogs = new WeakMap<Reader, Map<Value | undefined, RecordEdit>>();

/** Stores an object's record, or deletes it if `record` is null. Either way, the schema gets a new stamp. */
export function saveRecord(
  transaction: StorageTransaction,
  { name, owner }: { readonly name: string; readonly owner?: Owner | undefined },
  record: StoredRecord | null,
): void {
  const key = DEFINITIONS + encodeKey(owner === undefined ? foldName(name) : [owner, foldName(name)]);
  const stored = record && { ...record, ...(owner && { owner }) };
  const previous = ifReady(transaction.record(SCHEMA_KEY));
  const stamp = randomStamp();
  transaction.setRecord(key, stored as Value);
  transaction.setRecord(SCHEMA_KEY, stamp);
  if (previous === NOT_READY) return;
  const log = editLogs.get(transaction) ?? new Map<Value | undefined, RecordEdit>();
  editLogs.set(transaction, log.set(stamp, { previous, key, record: stored }));
}

export function saveTable(transaction: StorageTransaction, schema: TableSchema): Table {
  const table = new Table(schema);
  const indexes = table.indexes.map((index) => storeIndex(table, index));
  const rules = table.indexes.map(({ condition, parts }) => [condition, parts.map((part) => part.expression)]);
  if (
    indexes.some(({ search }) => search !== undefined) ||
    needsFormat3([table.definition, rules, permanentTriggers(table)])
  )
    transaction.requireFormat(3);
  saveRecord(transaction, table, {
    sql: table.sql,
    space: table.space,
    indexes,
    ...storeTexts(table),
  });
  return table;
}

export function saveView(transaction: StorageTransaction, view: Omit<View, 'sql'>): void {
  const { name, columns, query, owner } = view;
  const sql = printStatement({ kind: 'createView', name, columns, query, temporary: owner && true });
  if (needsFormat3([query, permanentTriggers(view)])) transaction.requireFormat(3);
  saveRecord(transaction, view, { sql, ...storeTexts(view), ...markExactCasts(query) });
}

/** The parts of a record that tables and views have in common. */
function storeTexts(holder: Pick<View, 'triggers' | 'written'>): Omit<StoredRecord, 'sql'> {
  const { written } = holder;
  const triggers = permanentTriggers(holder);
  const temporaryTriggers = holder.triggers.flatMap((each) =>
    each.owner === undefined ? [] : { sql: printStatement(each), owner: each.owner, written: each.written ?? null },
  );
  return {
    ...markExactCasts(holder.triggers),
    ...(temporaryTriggers.length > 0 && { temporaryTriggers }),
    ...(triggers.length > 0 && { triggers: triggers.map(printStatement) }),
    ...(written !== undefined && { written }),
    ...(triggers.some((each) => each.written) && { writtenTriggers: triggers.map((each) => each.written ?? null) }),
  };
}

function markExactCasts(tree: unknown): Pick<StoredRecord, 'exactCasts'> {
  return someNode(tree, (node) => node.kind === 'cast' && node.precision !== undefined) ? { exactCasts: true } : {};
}

export function permanentTriggers({ triggers }: Pick<View, 'triggers'>): CreateTrigger[] {
  return triggers.filter(({ owner }) => owner === undefined);
}

/** Stores a table or a view with a new list of triggers. */
export function saveTriggers(
  transaction: StorageTransaction,
  holder: Table | View,
  triggers: readonly CreateTrigger[],
): void {
  if (holder instanceof Table) saveTable(transaction, { ...holder, triggers });
  else saveView(transaction, { ...holder, triggers });
}

/**
 * Lets the catalog use the `Table` that `saveTable` just returned, instead of parsing its record again.
 *
 * Parsing also proves that the record can be loaded, so use this only after a simple edit to an existing table, such as
 * a rename. A table with triggers is always parsed, because a rename can change them extensively.
 */
export function skipParsing(transaction: StorageTransaction, table: Table): void {
  const stamp = ifReady(transaction.record(SCHEMA_KEY));
  const edit = stamp === NOT_READY ? undefined : editLogs.get(transaction)?.get(stamp);
  if (edit?.record?.space === table.space && table.triggers.length === 0) edit.table = table;
}

function storeIndex(table: Table, index: TableIndex): StoredIndex {
  const { written } = index;
  const stored = {
    sql: table.sqlOf(index),
    space: index.space,
    constraint: index.constraint ?? null,
    ...(written !== undefined && { written }),
  };
  if (!(index instanceof FulltextIndex)) return stored;
  const { tokenizing } = index;
  if (tokenizing.version === 1 && tokenizing.rebuiltBefore === undefined) return stored;
  return { ...stored, sql: NEEDS_NEWER_RELEASE, search: { sql: stored.sql, ...tokenizing } };
}

function loadIndex(stored: StoredIndex): IndexDefinition {
  const { sql, ...tokenizing } = stored.search ?? { sql: stored.sql, version: 1 };
  const statement = parseDefinition(sql) as CreateIndex;
  return {
    name: '',
    ...statement,
    space: stored.space,
    written: stored.written,
    constraint: stored.constraint ?? undefined,
    tokenizing: statement.fulltext && tokenizing,
  };
}

/**
 * Loads the regular expression engine if `rules` use it. This has to happen in advance, because index expressions and
 * generated fields are evaluated synchronously.
 */
export function* prepareRules(rules: unknown): Task<void> {
  const isRegular = (node: Expression | From): boolean =>
    node.kind === 'call' ? node.name.startsWith('regexp_') : node.kind === 'operation' && node.operator === '=~';
  if (someNode(rules, isRegular)) yield* loadRegularExpressions();
}

function entriesOf(record: StoredRecord): CatalogEntry[] {
  const { sql, space = '', indexes = [], triggers = [], owner, written, writtenTriggers } = record;
  const parseQueries = record.exactCasts ? parseDefinition : parseInexactDefinition;
  const isTable = record.space !== undefined;
  const statement = isTable ? parseDefinition(sql) : parseQueries(sql);
  if (statement.kind === 'createSequence')
    return [{ type: 'sequence', name: statement.name, sequence: new Sequence(statement) }];
  const parsedTriggers: CreateTrigger[] = triggers.map((text, i) => ({
    ...(parseQueries(text) as CreateTrigger),
    written: writtenTriggers?.[i] ?? undefined,
  }));
  for (const each of record.temporaryTriggers ?? [])
    parsedTriggers.push({
      ...(parseQueries(each.sql) as CreateTrigger),
      owner: each.owner,
      written: each.written ?? undefined,
    });
  if (statement.kind === 'createView') {
    const view = { ...statement, sql, owner, written, triggers: parsedTriggers };
    return [{ type: 'view', name: view.name, view }, ...entriesOfTriggers(view)];
  }
  if (statement.kind !== 'createTable')
    throw new GenmaiError('CORRUPT', 'the catalog has a record that does not define a table, a view or a sequence');
  return entriesOfTable(
    new Table({
      ...statement,
      space,
      owner,
      written,
      indexes: indexes.map(loadIndex),
      triggers: parsedTriggers,
    }),
  );
}

function entriesOfTable(table: Table): CatalogEntry[] {
  return [
    { type: 'table', name: table.name, table },
    ...table.indexes.map((index): CatalogEntry => ({ type: 'index', name: index.name, table, index })),
    ...entriesOfTriggers(table),
  ];
}

function entriesOfTriggers(table: Table | View): CatalogEntry[] {
  return table.triggers.map((trigger) => ({ type: 'trigger', name: trigger.name, table, trigger }));
}

export function ownerOf(entry: CatalogEntry): Owner | undefined {
  if (entry.type === 'trigger') return entry.trigger.owner ?? entry.table.owner;
  if (entry.type === 'sequence') return undefined;
  return entry.type === 'view' ? entry.view.owner : entry.table.owner;
}

const CATALOGS_KEPT = 4;

/**
 * Finds the catalog for a transaction's snapshot. Catalogs are cached by stamp, and no two versions of the schema share
 * a stamp, so neither a rollback nor another process can make an entry stale.
 */
export class CatalogCache {
  readonly owner: Owner = `${Date.now()}/${randomStamp()}`;
  /** Whether this database instance has ever had a temporary object. */
  hasSeenTemporaries = false;
  private readonly byStamp = new Map<Value | undefined, Catalog>();
  private newest: Catalog | undefined = undefined;

  /** The catalog of the last read-only transaction. All readers of the same commit see the same schema. */
  private lastRead: { known: SnapshotCache; catalog: Catalog } | undefined;

  /** Returns the catalog if it is available without waiting. */
  peek(transaction: StorageTransaction): Catalog | undefined {
    const {
      writable,
      snapshot: { known },
    } = transaction;
    if (!writable && known === this.lastRead?.known) return this.lastRead.catalog;
    const stamp = ifReady(transaction.record(SCHEMA_KEY));
    const catalog = stamp === NOT_READY ? undefined : this.byStamp.get(stamp);
    if (!writable && catalog !== undefined) this.lastRead = { known, catalog };
    return catalog;
  }

  *of(reader: Reader): Task<Catalog> {
    const stamp = yield* wait(reader.record(SCHEMA_KEY));
    const catalog = this.byStamp.get(stamp) ?? (yield* this.derive(reader, stamp)) ?? (yield* this.load(reader));
    this.newest = catalog;
    this.byStamp.set(stamp, catalog);
    if (this.byStamp.size > CATALOGS_KEPT) this.byStamp.delete(this.byStamp.keys().next().value);
    return catalog;
  }

  /**
   * Builds the catalog by applying the transaction's latest edits to a cached one, if they started from a cached one.
   */
  private *derive(reader: Reader, stamp: Value | undefined): Task<Catalog | undefined> {
    const log = editLogs.get(reader);
    const records = new Map<string, StoredRecord | null>();
    const tables = new Map<string, Table | undefined>();
    for (let edit = log?.get(stamp); edit !== undefined; edit = log?.get(edit.previous)) {
      if (!records.has(edit.key)) {
        records.set(edit.key, edit.record);
        tables.set(edit.key, edit.table);
      }
      const base = this.byStamp.get(edit.previous);
      if (base === undefined) continue;
      if (base.definitions.hasHiddenName || !INCREMENTAL.take()) return undefined;
      const catalog = base.edited(yield* this.parse(records, tables));
      return catalog.definitions.hasHiddenName ? undefined : catalog;
    }
    return undefined;
  }

  private *load(reader: Reader): Task<Catalog> {
    const records = (yield* reader.records(DEFINITIONS)) as Map<string, StoredRecord>;
    return new Catalog(new Definitions(this.owner).edited(yield* this.parse(records)));
  }

  /** Parses the records that differ from the newest catalog's. `tables` has those whose result is already known. */
  private *parse(
    records: ReadonlyMap<string, StoredRecord | null>,
    tables?: ReadonlyMap<string, Table | undefined>,
  ): Task<DefinitionEdits> {
    const edits = new Map<string, Definition | undefined>();
    for (const [key, record] of records) {
      const known = this.newest?.definitions.at(key);
      const source = JSON.stringify(record);
      if (record === null) edits.set(key, undefined);
      else if (known?.source === source) edits.set(key, known);
      else {
        const table = tables?.get(key);
        const entries = table === undefined ? entriesOf(record) : entriesOfTable(table);
        if (table === undefined) yield* prepareRules(entries.map(rulesOf));
        this.hasSeenTemporaries ||= entries.some((entry) => ownerOf(entry) === this.owner);
        edits.set(key, { source, entries, owner: record.owner });
      }
    }
    return edits;
  }
}

function rulesOf(entry: CatalogEntry): unknown {
  if (entry.type === 'index') return [entry.index.condition, entry.index.parts.map((part) => part.expression)];
  return entry.type === 'table' && entry.table.definition.fields;
}
