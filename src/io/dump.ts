/**
 * Writes a database as a SQL script that recreates it. Scripts for SQLite and PostgreSQL are written by
 * `foreign-dump/`.
 *
 * The script has the sequences first, then each table with its rows and indexes, and then the foreign keys, views and
 * triggers.
 */

import type { Catalog, CatalogEntry } from '../catalog/catalog.js';
import { ownerOf, permanentTriggers } from '../catalog/records.js';
import type { Table } from '../catalog/table.js';
import { restoreWrittenText } from '../catalog/written.js';
import { sessionOf } from '../collections/namespace.js';
import { type Document, fitsInteger } from '../document/value.js';
import type { Database } from '../driver/api.js';
import type { Index } from '../indexes/index.js';
import { parseDefinition } from '../parser/parse.js';
import { printName, printValue } from '../parser/print/print-literal.js';
import { printStatement } from '../parser/print/print-statement.js';
import type { Alteration } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { checkOptions } from '../runtime/options.js';
import { isPromise, Pacer, run } from '../runtime/task.js';
import { nameAfter } from '../schema/complete-definition.js';
import { drawsFrom } from '../schema/define.js';
import { mapGenerated, mapPaths, startsWithTable } from '../schema/stored-rule.js';
import type { ExplicitTransaction } from '../session/explicit-transaction.js';
import { STORED_NUMBERS } from '../session/pragmas/settings.js';
import { scanSpace } from '../storage/reader.js';
import { readCounters } from '../table/counters.js';
import { UNCHECKED_KEY } from '../table/deferred-checks.js';
import { DESTINATIONS, ForeignDump } from './foreign-dump/foreign-dump.js';
import { Chunker, type DataTarget, writeText } from './output.js';

/** Options for {@link dump}. */
export interface DumpOptions {
  /**
   * Dump only these tables and views, with their indexes and the sequences they use. The default is the whole database.
   */
  readonly tables?: readonly string[] | undefined;
  /**
   * Write a script for the `sqlite3` or `psql` command instead of for Genmai. Nested and undeclared fields become JSON.
   */
  readonly to?: 'sqlite' | 'postgres' | undefined;
}

/** The result of a {@link dump} for SQLite or PostgreSQL. */
export interface DumpResult {
  /** One note for each thing that was changed or left out because the other database cannot represent it. */
  readonly notes: readonly string[];
}

const ROWS_IN_A_STATEMENT = 100;

/**
 * Writes a database as a SQL script, which {@link restore} can load. The script reflects a single snapshot.
 *
 * @param database The database to dump.
 * @param target A file path or a writable stream. A path that ends in `.gz` is gzipped.
 * @param options Which tables to dump.
 *
 * @example
 * await dump(db, 'backup.sql');
 * await dump(db, 'users.sql.gz', { tables: ['user'] });
 */
export function dump(database: Database, target: DataTarget, options?: DumpOptions & { to?: undefined }): Promise<void>;
/**
 * Writes a database as a script for SQLite or PostgreSQL. Every row is included. Anything that the other database
 * cannot represent is listed in the returned notes.
 *
 * @example
 * const { notes } = await dump(db, 'shop.sql', { to: 'postgres' });
 * for (const note of notes) console.warn(note);
 */
export function dump(
  database: Database,
  target: DataTarget,
  options: DumpOptions & { to: NonNullable<DumpOptions['to']> },
): Promise<DumpResult>;
/**
 * Writes a database as a SQL script, when `to` is not known until run time. There is a result only if `to` is set.
 *
 * @example
 * const result = await dump(db, process.stdout, options);
 * console.warn(result?.notes ?? []);
 */
export function dump(database: Database, target: DataTarget, options?: DumpOptions): Promise<DumpResult | undefined>;
export async function dump(database: Database, target: DataTarget, options: DumpOptions = {}): Promise<unknown> {
  checkOptions('dump', options, { tables: 'object', to: 'string' });
  const { to } = options;
  if (to !== undefined && !Object.hasOwn(DESTINATIONS, to))
    throw new GenmaiError('MISUSE', `the option "to" of dump must be 'sqlite' or 'postgres', not '${to}'`);
  return database.view(async (transaction) => {
    const session = sessionOf(transaction);
    const catalog = await session.catalog();
    const explicit = session.connection?.explicit as ExplicitTransaction;
    const entries = choose(catalog, options.tables);
    if (to === undefined)
      return writeText(target, statements(explicit, catalog, entries, options.tables === undefined));
    const foreign = new ForeignDump(DESTINATIONS[to], explicit, catalog);
    await writeText(target, foreign.script(entries, options.tables === undefined));
    return { notes: foreign.notes };
  });
}

function choose(catalog: Catalog, names: readonly string[] | undefined): readonly CatalogEntry[] {
  if (names === undefined) return catalog.entries.filter((entry) => ownerOf(entry) === undefined);
  const named: CatalogEntry[] = names.map((name) =>
    catalog.get(catalog.find(name)?.type === 'view' ? 'view' : 'table', name),
  );
  const isNeeded = ({ type, name }: CatalogEntry): boolean =>
    type === 'sequence' && named.some((each) => each.type === 'table' && drawsFrom(each.table, name));
  return catalog.entries.filter((entry) => named.includes(entry) || isNeeded(entry));
}

function alter(table: Table, alteration: Alteration): string {
  return `${printStatement({ kind: 'alterTable', table: table.name, alterations: [alteration] })};\n`;
}

/**
 * Yields the text of the dump. It need not sort definitions by their dependencies: foreign keys and triggers come after
 * all the rows, and views and triggers are created with FORCE, which skips checking them.
 */
async function* statements(
  explicit: ExplicitTransaction,
  catalog: Catalog,
  entries: readonly CatalogEntry[],
  isWhole: boolean,
): AsyncGenerator<string> {
  const tables = entries.flatMap((entry) => (entry.type === 'table' ? entry.table : []));
  const { transaction } = explicit;
  const mayHaveOrphans = Boolean(await transaction.record(UNCHECKED_KEY));
  const numbers: string[] = [];
  for (const [name, key] of Object.entries(STORED_NUMBERS)) {
    const number = await transaction.record(key);
    if (number) numbers.push(`PRAGMA ${name} = ${printValue(number)};\n`);
  }
  // Without this comment, `restore` would see the PRAGMA and decide that the script is SQLite's.
  if (mayHaveOrphans || numbers.length > 0) yield '-- genmai dump\n';
  if (mayHaveOrphans) yield 'PRAGMA foreign_keys = OFF;\n';
  yield 'BEGIN;\n';
  if (isWhole) yield* numbers;
  for (const entry of entries) {
    if (entry.type !== 'sequence') continue;
    const position = await run(entry.sequence.position(explicit.transaction));
    yield `${entry.sequence.sql};\n${position === null ? '' : `SELECT setval(${printValue(entry.name)}, ${position});\n`}`;
  }
  for (const table of tables) {
    yield `${createTable(table)};\n`;
    yield* contents(explicit, table);
    for (const index of table.indexes) if (index.constraint === undefined) yield `${createIndex(table, index)};\n`;
  }
  for (const { child, constraint } of catalog.unresolved)
    if (tables.includes(child)) yield alter(child, { kind: 'addConstraint', constraint });
  for (const { child, parent, constraint } of catalog.references) {
    if (!tables.includes(child)) continue;
    yield tables.includes(parent)
      ? alter(child, { kind: 'addConstraint', constraint })
      : `-- A foreign key is left out, as table ${JSON.stringify(parent.name)} is.\n`;
  }
  for (const entry of entries)
    if (entry.type === 'view') yield `${printStatement({ ...entry.view, kind: 'createView', force: true })};\n`;
  const views = entries.flatMap((entry) => (entry.type === 'view' ? entry.view : []));
  for (const trigger of [...tables, ...views].flatMap(permanentTriggers))
    yield `${printStatement({ ...trigger, force: true })};\n`;
  const isDumped = (entry: CatalogEntry): boolean =>
    entry.type === 'index' || entry.type === 'trigger'
      ? entries.some(({ name }) => name === entry.table.name)
      : entries.includes(entry);
  for (const statement of catalog.entries
    .filter((entry) => isDumped(entry) && !(entry.type === 'trigger' && entry.trigger.owner))
    .map(restoreWrittenText))
    if (statement) yield `${statement};\n`;
  yield 'COMMIT;\n';
  if (mayHaveOrphans) yield 'PRAGMA foreign_keys = ON;\n';
}

/**
 * Qualifies paths that start with an undeclared field named like its table. Otherwise that field would be read back as
 * the table's name.
 */
function qualified<Tree>({ name, definition }: Table, tree: Tree): Tree {
  return mapPaths(tree, (path) => (startsWithTable(path, name, definition) ? [name, ...path] : path));
}

function createIndex(table: Table, index: Index): string {
  const statement = parseDefinition(table.sqlOf(index));
  return printStatement(qualified(table, statement));
}

function createTable(table: Table): string {
  const { name, indexes } = table;
  const definition = mapGenerated(table.definition, (expression) => qualified(table, expression));
  const constraints = definition.constraints.flatMap((constraint) => {
    if (constraint.kind === 'check') return qualified(table, constraint);
    if (constraint.kind !== 'unique') return constraint.kind === 'foreignKey' ? [] : constraint;
    const index = indexes.find((each) => each.constraint === constraint.name)?.name;
    return { ...constraint, index: index === nameAfter(name, constraint.parts, 'idx') ? undefined : index };
  });
  return printStatement({ kind: 'createTable', name, definition: { ...definition, constraints } });
}

/** Yields a table's INSERT statements. Generated keys are consecutive, so the dump only mentions them at a gap. */
async function* contents(explicit: ExplicitTransaction, table: Table): AsyncGenerator<string> {
  const chunker = new Chunker();
  let listed = 0;
  let nextKey = 1;
  const endStatement = (): void => {
    if (listed > 0) chunker.add(';\n');
    listed = 0;
  };
  const skipTo = (key: number): void => {
    if (key !== nextKey) {
      endStatement();
      chunker.add(alter(table, { kind: 'restart', key: true, next: BigInt(key) }));
    }
    nextKey = key + 1;
  };

  const pacer = new Pacer();
  for (const batch of scanSpace(explicit.transaction, table.space)) {
    if (explicit.ended !== undefined) throw explicit.ended;
    if (isPromise(batch)) {
      await batch;
      continue;
    }
    if (pacer.due()) await pacer.pause();
    for (let i = 0; i < batch.count; i++) {
      const document = batch.valueAt(i);
      if (table.primaryKey === undefined) skipTo(table.keyValues(batch.keyAt(i), document as Document)[0] as number);
      const full = chunker.add(
        `${listed++ === 0 ? `INSERT INTO ${printName(table.name)} VALUES` : ','}\n  ${printValue(document)}`,
      );
      if (full || listed === ROWS_IN_A_STATEMENT) endStatement();
      if (full) yield chunker.take();
    }
  }
  endStatement();
  const { lastKey, lastSerial } = await readCounters(explicit.transaction, table);
  if (table.primaryKey === undefined) skipTo(lastKey + 1);
  const next = table.autoIncrement && lastSerial !== null ? BigInt(lastSerial) + table.autoIncrement.step : undefined;
  if (next !== undefined && fitsInteger(next)) chunker.add(alter(table, { kind: 'restart', key: false, next }));
  yield chunker.take();
}
