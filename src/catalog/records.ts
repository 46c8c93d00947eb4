/** The catalog as it is stored: one record for each table, sequence and view, with its definition as SQL. */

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
  /** For a full-text index that a release of format 2 would damage: its definition, and which tokenizer made it. */
  search?: { sql: string } & Tokenizing;
};

/**
 * Stands in `sql` when the definition is in `search`. An older release checks the format only as it opens, and another
 * process or tab may have raised it since. This does not parse, so that release stops before it writes to the index.
 */
const NEEDS_NEWER_RELEASE = 'UPGRADE_GENMAI_TO_USE_THIS_DATABASE';

type StoredRecord = {
  sql: string;
  space?: string;
  indexes?: StoredIndex[];
  triggers?: string[];
  /** The text in SQLite's dialect, and that of each trigger. Older releases ignore these. */
  written?: string;
  writtenTriggers?: (string | null)[];
  /** These are kept apart, so that older releases ignore them and do not fire them. */
  temporaryTriggers?: { sql: string; owner: Owner; written: string | null }[];
  owner?: Owner;
  /** Without this, `DECIMAL(p, s)` in the view or the triggers is a DOUBLE, as it was for the releases of format 2. */
  exactCasts?: true;
};

const INCREMENTAL = shortcut('incremental catalog');

/** One change of a record, which took the schema from the stamp `previous` to a new one. */
interface RecordEdit {
  readonly previous: Value | undefined;
  readonly key: string;
  readonly record: StoredRecord | null;
  /** What the record would be parsed into, if that is known. */
  table?: Table;
}

/** The edits of each transaction, by the stamps that they made. A rollback restores a stamp, so it needs no undoing here. */
const editLogs = new WeakMap<Reader, Map<Value | undefined, RecordEdit>>();

/** Stores the record of a name, or with `null` deletes it. Either way the schema gets a new stamp. */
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

/** Stores a table or a view with other triggers. */
export function saveTriggers(
  transaction: StorageTransaction,
  holder: Table | View,
  triggers: readonly CreateTrigger[],
): void {
  if (holder instanceof Table) saveTable(transaction, { ...holder, triggers });
  else saveView(transaction, { ...holder, triggers });
}

/**
 * Lets the catalog use the table that `saveTable` has just returned, instead of parsing its record. Parsing also proves
 * that the record can be loaded, so this is only for a parsed table with a simple edit, such as a new name. Triggers
 * are always parsed, since a rename can change much in them.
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

/** Indexes and generated fields are evaluated where nothing can wait, so what they need is loaded beforehand. */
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
    throw new GenmaiError('CORRUPT', 'the catalog holds a record that defines nothing');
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
  return entry.type === 'sequence' ? undefined : (entry.type === 'view' ? entry.view : entry.table).owner;
}

const CATALOGS_KEPT = 4;

/**
 * Gives each transaction the catalog of its own snapshot. Catalogs are kept by their stamp, which no two schemas
 * share, so a rollback or another process can never make one stale.
 */
export class CatalogCache {
  readonly owner: Owner = `${Date.now()}/${randomStamp()}`;
  /** Whether this opening has ever had a temporary table or view. */
  hasSeenTemporaries = false;
  private readonly byStamp = new Map<Value | undefined, Catalog>();
  private newest: Catalog | undefined = undefined;

  /** The readers of one commit all have one schema. */
  private lastRead: { known: SnapshotCache; catalog: Catalog } | undefined;

  /** The catalog, if it takes no waiting to get. */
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

  /** Applies a transaction's own latest edits to a catalog that is kept, if they lead back to one. */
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

  /** Parses the records that differ from those of the newest catalog, unless `tables` has the result already. */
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
