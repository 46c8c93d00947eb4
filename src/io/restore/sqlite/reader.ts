/**
 * Reads `sqlite3 .dump` output and scripts written for SQLite.
 *
 * The SQLite dialect parses the statements and defines their meaning. This reader adds what only a restore needs:
 * column types, virtual tables, AUTOINCREMENT counters and double-quoted strings.
 */

import { SQLITE as DIALECT } from '../../../dialects/sqlite/sqlite.js';
import type { Value } from '../../../document/value.js';
import type { Expression } from '../../../parser/ast.js';
import type { Pragma } from '../../../parser/control-ast.js';
import { foldName } from '../../../parser/keywords.js';
import type { AlterTable, StatementNode } from '../../../parser/schema-ast.js';
import { GenmaiError, hasCode } from '../../../runtime/errors.js';
import type { Limits } from '../../../runtime/limits.js';
import type { Awaitable } from '../../../runtime/task.js';
import { switchOf } from '../../../session/pragmas/definition.js';
import { selectFrom } from '../check-definitions.js';
import { isUnsupported } from '../destination.js';
import { Numeral, type PlainInsert, readPlainInsert } from '../plain-insert.js';
import type { Progress, ScriptFormat, ScriptReader } from '../script-format.js';
import type { RowSpelling } from '../script-rows.js';
import type { ScriptTarget } from '../script-target.js';
import type { SourceStatement } from '../source-statement.js';
import { isLostReal, readDumpedCell, withAffinity } from './cells.js';
import { ColumnTypes } from './column-types.js';
import { findingOwnRowByKey } from './own-row.js';
import { lower, parseTable, parseUnlowered } from './parse-definition.js';
import { resolveQuotedWords } from './quoted-words.js';
import { recognise, subjectOf } from './recognise.js';
import {
  createStandIn,
  indexTablesOf,
  isRtree,
  unpackRtree,
  type VirtualTable,
  virtualTableOf,
} from './virtual-tables.js';

export const SQLITE: ScriptFormat = {
  title: 'SQLite',
  syntax: DIALECT,
  recognise,
  command(line) {
    if (line[0] !== '.' || !(line[1] >= 'a' && line[1] <= 'z')) return undefined;
    return ['.read', '.import', '.restore'].includes(line.split(' ')[0]) ? 'readsFile' : 'skip';
  },
  start: (target, progress) => new SqliteReader(target, progress),
};

const SKIPPED = new Set(['ANALYZE', 'VACUUM', 'REINDEX', 'SELECT', 'EXPLAIN']);
/** The PRAGMAs whose values are stored in a database. The others only set up a connection. */
const STORED_PRAGMAS = new Set(['user_version', 'application_id']);
const ROWID_NAMES = new Set(['rowid', 'oid', '_rowid_']);

class SqliteReader implements ScriptReader {
  private readonly limits: Limits;
  private types: ColumnTypes;
  /** `survey` fills these four collections. All are keyed by case-folded name. */
  private readonly tables = new Set<string>();
  private readonly views = new Set<string>();
  private readonly virtualTables = new Map<string, VirtualTable>();
  private readonly indexTables = new Set<string>();
  /** The columns of each ordinary table that stands in for a virtual one. */
  private readonly standIns = new Map<string, readonly string[]>();
  private readonly spelling: RowSpelling = {
    readText: (text, field, table, isNumber) => {
      if (isNumber && isLostReal(text, field)) this.types.noteWholeReal(table.name, field.name, text);
      return withAffinity(text, field, table, isNumber);
    },
    evaluate: (text) => readDumpedCell(text) ?? this.evaluate(text),
  };

  constructor(
    private readonly target: ScriptTarget,
    private readonly progress: Progress,
  ) {
    this.limits = target.session.database.limits;
    this.types = new ColumnTypes(target, []);
    Object.assign(target.session.deferredChecks, { defersAll: true, skipsActions: true });
  }

  /**
   * Collects all definitions in advance. Views and triggers affect the choice of column types, but come last in a dump.
   */
  async survey(statements: AsyncIterable<readonly SourceStatement[]>): Promise<void> {
    const definitions: StatementNode[] = [];
    for await (const batch of statements) {
      for (const source of batch) {
        const virtual = virtualTableOf(source);
        if (virtual !== undefined) {
          this.virtualTables.set(foldName(virtual.name), virtual);
          for (const name of indexTablesOf(virtual)) this.indexTables.add(name);
        } else if (source.startsWith('CREATE') || source.startsWith('ALTER')) definitions.push(...this.look(source));
      }
    }
    this.types = new ColumnTypes(this.target, definitions);
  }

  private look(source: SourceStatement): StatementNode[] {
    const { kind, name = '' } = source.created() ?? {};
    if (kind === 'view') this.views.add(foldName(name));
    if (kind === 'table') this.tables.add(foldName(name));
    try {
      const statement =
        kind === 'table' ? parseTable(source, this.limits).table : parseUnlowered(source.text, this.limits);
      return statement.kind === 'alterTable' ? addedColumns(statement) : [statement];
    } catch (error) {
      // The error is reported later, when the statement runs.
      if (error instanceof GenmaiError) return [];
      throw error;
    }
  }

  statement(source: SourceStatement): Awaitable<undefined> {
    const insert = readPlainInsert(source);
    // Rows of ordinary tables are most of a script, so they take a path that is usually synchronous.
    if (insert === undefined || !this.isOrdinary(insert)) return this.other(source, insert).then(() => undefined);
    return this.target.rows.add(insert, this.spelling)?.then(() => undefined);
  }

  private isOrdinary({ table, columns }: PlainInsert): boolean {
    const name = foldName(table);
    const isSpecial = this.indexTables.has(name) || this.virtualTables.has(name) || this.views.has(name);
    return !isSpecial && !name.startsWith('sqlite_') && !columns?.some((column) => ROWID_NAMES.has(column));
  }

  private async other(source: SourceStatement, insert: PlainInsert | undefined): Promise<void> {
    const { target } = this;
    const virtual = virtualTableOf(source);
    if (virtual !== undefined) return target.leaveOut(`virtual table ${virtual.name}`);
    const subject = foldName(subjectOf(source)?.name ?? '');
    if (source.token(0) === undefined || SKIPPED.has(source.word(0)) || this.indexTables.has(subject)) return;
    if (source.startsWith('PRAGMA')) return this.pragma(source);
    if (subject === 'sqlite_sequence') return this.sequences(source, insert);
    if (subject.startsWith('sqlite_')) return;
    if (this.virtualTables.has(subject)) return this.writeVirtual(subject, source, insert);
    if (insert !== undefined && !this.views.has(subject)) return this.insertWithRowids(insert);
    const kind = source.created()?.kind;
    if (kind === 'table') return this.createTable(source);
    if (kind === undefined) return this.run(parseUnlowered(source.text, this.limits));
    const catalog = await target.catalog();
    await target.tryRun(source.describe(), () => {
      const written = resolveQuotedWords(parseUnlowered(source.text, this.limits), catalog);
      return lower(written.kind === 'createTrigger' ? findingOwnRowByKey(written, catalog) : written);
    });
  }

  private async createTable(source: SourceStatement): Promise<void> {
    const { target } = this;
    // Every tool that dumps a database writes BEGIN before its first table.
    target.keepsEveryRow ||= this.progress.begun;
    const { table, unread } = parseTable(source, this.limits);
    for (const { text, column, isGenerated, error } of unread) {
      target.leaveOut(`${text}, of ${table.name}`, error);
      if (isGenerated) target.leaveUncomputed(table.name, column);
    }
    const resolved = resolveQuotedWords(table, await target.catalog()) as typeof table;
    await target.createTable(this.types.table(lower(resolved)));
  }

  /** Runs a statement that changes rows, or alters or drops something. */
  private async run(written: StatementNode): Promise<void> {
    const { target } = this;
    const catalog = await target.catalog();
    const resolved = resolveQuotedWords(written, catalog);
    await this.types.check(resolved);
    const statement = lower(resolved);
    if (statement.kind === 'alterTable') return this.alter(statement);
    // The object may have been left out earlier, so add IF EXISTS.
    if (statement.kind === 'drop' && target.isPartial) return void (await target.run({ ...statement, ifExists: true }));
    try {
      await target.run(statement);
    } catch (error) {
      if (!hasCode(error, 'TYPE') || !isUnsupported(error) || !(await this.types.giveWay(error))) throw error;
    }
  }

  private async alter(statement: AlterTable): Promise<void> {
    const { target } = this;
    const { table } = statement;
    const alterations = statement.alterations.map((each) =>
      each.kind === 'addField' ? { ...each, field: target.loosen(table, this.types.field(table, each.field)) } : each,
    );
    for (const alteration of alterations) {
      if (alteration.kind === 'renameTable' || alteration.kind === 'renameField') await this.types.beforeRename(table);
      if (alteration.kind === 'renameTable' && target.hasMade(table)) target.adopt(alteration.to);
    }
    await target.run({ ...statement, alterations });
  }

  private async evaluate(text: string): Promise<Value> {
    const query = parseUnlowered(`SELECT ${text}`, this.limits);
    return this.target.run(lower(resolveQuotedWords(query, await this.target.catalog())));
  }

  private async pragma(source: SourceStatement): Promise<void> {
    const { target } = this;
    const name = foldName(source.nameAt(1)?.name ?? '');
    if (name !== 'foreign_keys' && !STORED_PRAGMAS.has(name)) return;
    const pragma = source.parse(this.limits) as Pragma;
    if (pragma.value === undefined) return;
    if (STORED_PRAGMAS.has(name)) return void (await target.run(pragma));
    await target.rows.flush();
    target.session.deferredChecks.skipsActions = !switchOf(pragma);
    target.keepsEveryRow ||= !switchOf(pragma);
  }

  /** Restores `sqlite_sequence`, which holds the highest id that each AUTOINCREMENT table has generated. */
  private async sequences(source: SourceStatement, insert: PlainInsert | undefined): Promise<void> {
    const { target } = this;
    if (source.startsWith('UPDATE')) target.leaveOut(source.describe());
    for (const { cells } of insert?.rows ?? []) {
      const [name, last] = foldName(insert?.columns?.[0] ?? '') === 'seq' ? cells.toReversed() : cells;
      const entry = typeof name === 'string' ? (await target.catalog()).find(name) : undefined;
      const path = entry?.type === 'table' ? entry.table.autoIncrement?.path : undefined;
      if (entry === undefined || path === undefined || !(last instanceof Numeral)) continue;
      const max: Expression = { kind: 'call', name: 'max', operands: [{ kind: 'path', path }] };
      const greatest = (await target.run(selectFrom(entry.name, max))) as number | bigint | null;
      const next = BigInt(Number.isInteger(Number(last.text)) ? last.text.split('.')[0] : 0) + 1n;
      if (next - 1n > (greatest ?? 0))
        await target.tryRun(`the next id of ${entry.name}`, {
          kind: 'alterTable',
          table: entry.name,
          alterations: [{ kind: 'restart', key: false, next }],
        });
    }
  }

  /**
   * `.dump --preserve-rowids` lists the rowid as a column. It can be kept only if the table has an INTEGER PRIMARY KEY.
   */
  private async insertWithRowids(insert: PlainInsert): Promise<void> {
    const { target } = this;
    const { definition, autoIncrement } = (await target.catalog()).table(insert.table);
    const columns = [...(insert.columns ?? [])];
    const at = columns.findIndex(
      (name) => ROWID_NAMES.has(name) && definition.fields.every((field) => foldName(field.name) !== name),
    );
    if (at >= 0 && autoIncrement !== undefined) columns[at] = String(autoIncrement.path[0]);
    else if (at >= 0) {
      for (const list of [columns, ...insert.rows.map(({ cells }) => cells)]) list.splice(at, 1);
      target.leaveOut(`the rowids of ${insert.table}`, 'it has no INTEGER PRIMARY KEY');
    }
    await target.rows.add({ ...insert, columns }, this.spelling);
  }

  private async writeVirtual(name: string, source: SourceStatement, insert: PlainInsert | undefined): Promise<void> {
    const { target } = this;
    const table = this.virtualTables.get(name) as VirtualTable;
    // Skip rows that are also in a shadow table, or that only index another table's content.
    const isCopy =
      table.options.has('content') || this.tables.has(`${name}_content`) || this.tables.has(`${name}_node`);
    const isCommand = insert?.columns?.some((column) => foldName(column) === name) === true;
    const writes = source.startsWith('INSERT') || source.startsWith('REPLACE');
    if (isCopy || isCommand || (!writes && !this.standIns.has(name))) return;
    if (!target.keepsEveryRow && !this.progress.begun)
      throw new GenmaiError(
        'MISUSE',
        `the rows of the virtual table "${table.name}" cannot be kept; make it an ordinary table, or use --loose`,
      );
    const listed = this.standIns.get(name) ?? (await createStandIn(target, table));
    this.standIns.set(name, listed);
    if (insert !== undefined) return target.rows.add({ ...insert, columns: insert.columns ?? listed }, this.spelling);
    const statement = parseUnlowered(source.text, this.limits);
    if (statement.kind === 'drop') this.standIns.delete(name);
    if (statement.kind !== 'insert') return this.run(statement);
    return this.run({ ...statement, columns: statement.columns ?? listed.map((column) => [column]) });
  }

  async finish(): Promise<void> {
    for (const [name, table] of this.virtualTables)
      if (isRtree(table) && this.tables.has(`${name}_node`)) await unpackRtree(this.target, table, 1);
  }
}

/** Presents each ADD COLUMN as a one-column CREATE TABLE, which is all that `ColumnUses` needs. */
function addedColumns({ table, alterations }: AlterTable): StatementNode[] {
  return alterations
    .filter((each) => each.kind === 'addField')
    .map(({ field, constraints }) => ({
      kind: 'createTable',
      name: table,
      definition: { fields: [field], open: false, constraints },
    }));
}
