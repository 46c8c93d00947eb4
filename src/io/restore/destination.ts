/**
 * The database that a script is restored into, during one attempt. It runs Genmai syntax trees, and collects notes on
 * everything that was changed or left out.
 */

import type { Catalog } from '../../catalog/catalog.js';
import type { Table } from '../../catalog/table.js';
import type { Path } from '../../document/path.js';
import type { Value } from '../../document/value.js';
import type { Expression } from '../../parser/ast.js';
import { foldName } from '../../parser/keywords.js';
import { printType } from '../../parser/print/print-statement.js';
import type { Field, StatementNode } from '../../parser/schema-ast.js';
import { GenmaiError } from '../../runtime/errors.js';
import { PreparedScript } from '../../session/prepare/prepared-script.js';
import { asArray } from '../../session/results/mapping.js';
import type { TransactionSession } from '../../session/session.js';
import { withoutPlace } from '../split-statements.js';
import { columnKey, type EarlierFindings } from './earlier-findings.js';

/** Whether an error means that Genmai does not support a definition. Errors in rows have a `file`, and never count. */
export function isUnsupported(error: unknown): error is GenmaiError {
  return (
    error instanceof GenmaiError &&
    error.file === undefined &&
    ['SYNTAX', 'NOT_FOUND', 'MISUSE', 'TYPE'].includes(error.code)
  );
}

/** A column that does not behave as it did in the other database. */
export interface ChangedColumn {
  readonly table: string;
  readonly column: string;
  /** The change, as a phrase for a note, such as `is ANY`. */
  readonly change: string;
  /** Set if even a view that only passes the column through returns different rows. */
  readonly affectsEveryUse?: true;
}

export abstract class RestoreDestination {
  readonly notes = new Set<string>();
  /**
   * True if the script is a dump. Its rows existed in a real database, so they are kept even if they violate a
   * constraint here. See `loosen.ts`.
   */
  keepsEveryRow: boolean;
  /** Whether anything has been left out. */
  isPartial = false;
  /**
   * Set once a column needs a different type. The rest of this attempt inserts no rows, and only looks for more such
   * columns.
   */
  mustStartAgain = false;
  /** The generated columns that have become ordinary columns, by `columnKey`. */
  readonly uncomputed = new Set<string>();
  /** The primary keys that have become UNIQUE constraints, by the folded name of their table. */
  readonly formerKeys = new Map<string, readonly Path[]>();
  readonly changedColumns: ChangedColumn[] = [];
  /** The tables, indexes, views and triggers that the script has created, as their kind and case-folded name. */
  private readonly made = new Set<string>();
  private readonly notNull = new Set<string>();
  private readonly loosened = new Set<string>();

  constructor(
    readonly session: TransactionSession,
    readonly file: string,
    readonly findings: EarlierFindings,
  ) {
    this.keepsEveryRow = findings.allLoose;
  }

  /** Inserts the buffered rows. */
  protected abstract flush(): Promise<void>;

  catalog(): Promise<Catalog> {
    return this.session.catalog();
  }

  /** Inserts the buffered rows, runs a statement, and returns its first value. */
  async run(statement: StatementNode): Promise<Value> {
    return (await this.query(statement))[0]?.[0] ?? null;
  }

  async query(statement: StatementNode): Promise<Value[][]> {
    await this.flush();
    const script = new PreparedScript({ statements: [statement], parameterCount: 0 });
    return this.session.query(() => this.session.requestFor(script, []), asArray);
  }

  evaluate(expression: Expression): Promise<Value> {
    return this.run({ kind: 'query', body: { kind: 'select', items: [{ expression, text: 'value' }] } });
  }

  /** Runs a statement and rolls it back, to check that it works. */
  async runAndUndo(statement: StatementNode): Promise<void> {
    const name = 'trial';
    await this.run({ kind: 'savepoint', name });
    try {
      await this.run(statement);
    } finally {
      await this.run({ kind: 'rollbackTo', name });
      await this.run({ kind: 'release', name });
    }
  }

  /** Runs a statement, and returns the error if it is unsupported. Any other error is thrown. */
  failureOf(statement: StatementNode, undo?: 'undo'): Promise<GenmaiError | undefined> {
    return (undo ? this.runAndUndo(statement) : this.run(statement)).then(
      () => undefined,
      (error: unknown) => (isUnsupported(error) ? error : Promise.reject(error)),
    );
  }

  /** Runs an optional definition. If it cannot be parsed or run, adds a note and returns false. */
  async tryRun(what: string, definition: StatementNode | (() => StatementNode)): Promise<boolean> {
    await this.flush();
    try {
      const statement = typeof definition === 'function' ? definition() : definition;
      await this.run(statement);
      this.made.add(foldName(what));
      if (statement.kind === 'createView') this.made.add(foldName(`view ${statement.name}`));
      return true;
    } catch (error) {
      const isBrokenByRows = this.keepsEveryRow && error instanceof GenmaiError && error.code === 'CONSTRAINT';
      if (!isBrokenByRows && !isUnsupported(error)) throw error;
      this.leaveOut(what, error as GenmaiError);
      return false;
    }
  }

  leaveOut(what: string, reason?: GenmaiError | string): void {
    const why = typeof reason === 'object' ? withoutPlace(reason)[0] : reason;
    this.notes.add(`not carried over: ${what}${why ? ` (${why})` : ''}`);
    this.isPartial = true;
  }

  /** Records that a generated column has become an ordinary column. */
  leaveUncomputed(table: string, column: string): void {
    this.uncomputed.add(columnKey(table, column));
    this.changedColumns.push({ table, column, change: 'has lost its values', affectsEveryUse: true });
    this.notes.add(`${table}.${column} is NULL in every row, since a script has no values for a generated column`);
  }

  hasMade(name: string, kind = 'table'): boolean {
    return this.made.has(foldName(`${kind} ${name}`));
  }

  /** Whether the script declared the field NOT NULL explicitly, rather than through a primary key. */
  wasNotNull(table: Table, field: Field): boolean {
    return this.notNull.has(columnKey(table.name, field.name));
  }

  /**
   * Requests another attempt in which this column is ANY. Returns false if the script did not create the table, or if
   * an earlier attempt already loosened the column.
   */
  loosenColumn(table: Table, field: Field, reason: string): boolean {
    const key = columnKey(table.name, field.name);
    if (!this.hasMade(table.name) || (this.findings.loose.has(key) && !this.loosened.has(key))) return false;
    if (!this.loosened.has(key))
      this.findings.loose.set(key, `${table.name}.${field.name} is ANY and not ${printType(field)}, since ${reason}`);
    this.loosened.add(key);
    this.mustStartAgain = true;
    return true;
  }

  /**
   * Returns the field to create for a column, changed to ANY if an earlier attempt or the `loose` option requires it.
   */
  loosen(table: string, field: Field): Field {
    const { allLoose, loose } = this.findings;
    if (field.notNull) this.notNull.add(columnKey(table, field.name));
    if (!loose.has(columnKey(table, field.name)) && !(allLoose && !field.autoIncrement)) return field;
    if (field.type !== 'any' || (allLoose && field.numeric))
      this.changedColumns.push({ table, column: field.name, change: 'is ANY' });
    const noSize = { precision: undefined, scale: undefined, dimensions: undefined };
    return {
      ...field,
      ...noSize,
      type: 'any',
      json: undefined,
      exact: undefined,
      numeric: allLoose ? undefined : field.numeric,
    };
  }

  /** Records that the script created this table. */
  adopt(table: string): void {
    this.made.add(foldName(`table ${table}`));
  }
}
