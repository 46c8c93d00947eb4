/** The database that another dialect's script is carried into, and the list of what could not be. */

import type { Catalog } from '../../catalog/catalog.js';
import { sessionOf } from '../../collections/namespace.js';
import type { Value } from '../../document/value.js';
import type { Transaction } from '../../driver/api.js';
import type { QuoteMode } from '../../parser/ast.js';
import { foldName } from '../../parser/keywords.js';
import { parseScript } from '../../parser/parse.js';
import { quoteName } from '../../parser/print-literal.js';
import { type GenmaiError, hasCode } from '../../runtime/errors.js';
import { asArray } from '../../session/mapping.js';
import { PreparedScript } from '../../session/prepared-script.js';
import type { Session } from '../../session/session.js';
import { type Lessons, type RowsContext, ScriptRows } from './masked-rows.js';
import { type MaskedSql, pattern } from './masked-sql.js';
import { type ColumnText, printTable, type TableText } from './table-text.js';

/** The ways in which a definition fails that is merely beyond us. */
function isUnsupported(error: unknown): error is GenmaiError {
  return (['SYNTAX', 'NOT_FOUND', 'MISUSE', 'TYPE'] as const).some((code) => hasCode(error, code));
}

const OPTIONAL_CLAUSE = pattern`^(CONSTRAINT NAME )?(DEFAULT|CHECK|COLLATE|GENERATED ALWAYS AS \(|AS|EXCLUDE)`;

export class ScriptTarget implements RowsContext {
  readonly session: Session;
  readonly notes = new Set<string>();
  readonly rows: ScriptRows;
  /** Something has been left out. */
  isPartial = false;
  /** The tables, views and triggers that the script has made, by their kind and folded name. */
  private readonly made = new Set<string>();

  constructor(
    transaction: Transaction,
    readonly file: string,
    readonly lessons: Lessons,
  ) {
    this.session = sessionOf(transaction);
    this.rows = new ScriptRows(transaction, this);
  }

  async catalog(): Promise<Catalog> {
    return this.session.catalog();
  }

  /** Runs a statement of our own SQL, after the rows that are waiting, and gives its first value. */
  async run(text: string, quotes: QuoteMode = 'names'): Promise<Value> {
    await this.rows.flush();
    const rows = await this.session.query(
      () => this.session.requestFor(prepareWhole(this.session, text, quotes), []),
      asArray,
    );
    return rows[0]?.[0] ?? null;
  }

  /** Runs a definition that the rows can do without, and lists it if it cannot be carried. */
  async tryRun(what: string, text: string): Promise<boolean> {
    await this.rows.flush();
    const failure = await this.failureOf(text);
    if (failure !== undefined) this.leaveOut(what, failure);
    else this.made.add(foldName(what));
    return failure === undefined;
  }

  leaveOut(what: string, reason?: GenmaiError | string): void {
    const why = typeof reason === 'object' ? reason.message.replace(/, at line \d+[\s\S]*/, '') : reason;
    this.notes.add(`not carried over: ${what}${why ? ` (${why})` : ''}`);
    this.isPartial = true;
  }

  hasMade(table: string): boolean {
    return this.made.has(foldName(`table ${table}`));
  }

  /** A DEFAULT, a CHECK or the like that cannot be carried is left out, and the table is made without it. */
  async createTable(sql: MaskedSql, written: TableText): Promise<void> {
    await this.rows.flush();
    const isKey = ({ clauses }: ColumnText): boolean =>
      clauses.some((clause) => /AUTO_INCREMENT|IDENTITY/i.test(clause));
    const isLoose = (column: ColumnText): boolean =>
      (this.lessons.allLoose && !isKey(column)) || this.lessons.loose.has(foldName(`${written.name}.${column.name}`));
    const table = {
      ...written,
      columns: written.columns.map((column) => (isLoose(column) ? { ...column, type: 'ANY' } : column)),
    };
    if ((await this.catalog()).find(table.name) === undefined) this.made.add(foldName(`table ${table.name}`));
    if ((await this.failureOf(sql.unmask(printTable(sql, table)))) === undefined) return;
    const keeping = (kept: (clause: string, owner?: ColumnText) => boolean): string =>
      sql.unmask(
        printTable(sql, {
          ...table,
          columns: table.columns.map((column) => ({
            ...column,
            clauses: column.clauses.filter((clause) => !OPTIONAL_CLAUSE.test(clause) || kept(clause, column)),
          })),
          constraints: table.constraints.filter((clause) => !OPTIONAL_CLAUSE.test(clause) || kept(clause)),
        }),
      );
    const failing = new Set<string>();
    for (const owner of [...table.columns, undefined]) {
      for (const clause of (owner?.clauses ?? table.constraints).filter((each) => OPTIONAL_CLAUSE.test(each))) {
        await this.run('SAVEPOINT trial');
        const failure = await this.failureOf(keeping((each, its) => each === clause && its === owner));
        await this.run('ROLLBACK TO trial; RELEASE trial');
        if (failure === undefined) continue;
        failing.add(`${owner?.name} ${clause}`);
        this.leaveOut(
          `${sql.unmask(clause).replace(/\s+/g, ' ')}, of ${table.name}${owner ? `.${owner.name}` : ''}`,
          failure,
        );
      }
    }
    await this.run(keeping((clause, owner) => !failing.has(`${owner?.name} ${clause}`)));
  }

  /** Drops what the script has left with nothing to refer to, which its own database may allow. */
  async finish(): Promise<void> {
    await this.rows.flush();
    const catalog = await this.catalog();
    for (const reference of catalog.dangling) {
      const {
        child,
        constraint: { name = '' },
      } = reference;
      await this.run(`ALTER TABLE ${quoteName(child.name)} DROP CONSTRAINT ${quoteName(name)}`);
      this.leaveOut(`foreign key ${name}`, catalog.danglingError(reference));
    }
    for (const entry of catalog.entries) {
      const what = `${entry.type} ${entry.name}`;
      if (!this.made.has(foldName(what))) continue;
      const missing =
        entry.type === 'trigger'
          ? entry.trigger.body.find((each) => each.kind !== 'query' && catalog.find(each.table)?.type !== 'table')
          : undefined;
      const failure =
        entry.type === 'view'
          ? await this.failureOf(`EXPLAIN SELECT * FROM ${quoteName(entry.name)}`)
          : missing && 'it writes to a table that is not there';
      if (failure === undefined) continue;
      await this.run(`DROP ${entry.type} ${quoteName(entry.name)}`);
      this.leaveOut(what, failure);
    }
    for (const note of this.lessons.loose.values()) this.notes.add(note);
  }

  private failureOf(text: string): Promise<GenmaiError | undefined> {
    return this.run(text).then(
      () => undefined,
      (error: unknown) => (isUnsupported(error) ? error : Promise.reject(error)),
    );
  }
}

/** A row that fitted in its database must fit in a statement, so the text may be of any length. */
export function prepareWhole({ database }: Session, text: string, quotes: QuoteMode): PreparedScript {
  return new PreparedScript(
    parseScript(text, { limits: { ...database.limits, sqlLength: Number.POSITIVE_INFINITY }, quotes }),
    text,
  );
}

/** `index by_name`, for a statement that creates something. */
export function describeDefinition(sql: MaskedSql, text: string): string {
  const [, kind, name] =
    pattern`^CREATE (?:OR REPLACE |TEMP\w* |UNIQUE |CONSTRAINT )*((?:MATERIALIZED |VIRTUAL |FOREIGN |EVENT )?\w+) (?:IF NOT EXISTS )?(NAME)`.exec(
      text,
    ) ?? [];
  return name === undefined
    ? sql
        .unmask(text)
        .replace(/\s+/g, ' ')
        .replace(/(?<=^.{90}).+/, '…')
    : `${kind.toLowerCase().replace(/\s+/, ' ')} ${sql.read(name)}`;
}
