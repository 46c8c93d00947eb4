/**
 * Chooses the types of restored SQLite columns.
 *
 * SQLite stores a DATETIME as a string, and a BOOLEAN as 1 or 0. Here they become TIMESTAMP and BOOLEAN, unless that
 * would change the result of some definition. For example, a view with `at LIKE '2024-03-05 %'` needs the original
 * strings.
 */

import type { Value } from '../../../document/value.js';
import { type Expression, isOperation, literal } from '../../../parser/ast.js';
import { foldName } from '../../../parser/keywords.js';
import type { CreateTable, Field, StatementNode } from '../../../parser/schema-ast.js';
import type { GenmaiError } from '../../../runtime/errors.js';
import { ColumnUses, type UseOptions } from '../column-uses.js';
import type { RestoreDestination } from '../destination.js';
import { columnKey } from '../earlier-findings.js';
import { isFinerThanMilliseconds, timeFrom } from '../script-rows.js';

type ColumnConversion = 'timestamp' | 'boolean';

function conversionOf({ declared, numeric }: Field): ColumnConversion | undefined {
  const name = numeric ? declared?.type.toUpperCase() : undefined;
  if (name?.startsWith('DATE') || name?.startsWith('TIMESTAMP')) return 'timestamp';
  return name?.startsWith('BOOL') ? 'boolean' : undefined;
}

/** Returns the value of a constant after conversion, or `undefined` if it cannot be converted. */
function converted(expression: Expression, conversion: ColumnConversion): Value | undefined {
  if (expression.kind !== 'literal') return undefined;
  const { value } = expression;
  if (value === null) return null;
  if (conversion === 'timestamp')
    return typeof value === 'string' && !isFinerThanMilliseconds(value) ? timeFrom(value) : undefined;
  return [0, 1, false, true, '0', '1'].includes(value as number) ? Number(value) === 1 : undefined;
}

const TIME_FUNCTIONS = new Set(['now', 'date', 'datetime']);

const USES: Readonly<Record<ColumnConversion, UseOptions>> = {
  timestamp: {
    fits: (value) =>
      converted(value, 'timestamp') !== undefined || (value.kind === 'call' && TIME_FUNCTIONS.has(value.name)),
  },
  boolean: {
    fits: (value) => converted(value, 'boolean') !== undefined,
    isTruth: true,
    isNeutral(node, isColumn) {
      if (node.kind !== 'operation' || !['=', '!=', 'IS', 'IN'].includes(node.operator)) return false;
      const [left, right] = node.operands;
      const others = isOperation(right, 'ARRAY') ? right.operands : [right];
      return (
        isColumn(left) &&
        others.every(
          (each) =>
            each.kind === 'literal' && typeof each.value !== 'string' && converted(each, 'boolean') !== undefined,
        )
      );
    },
  },
};

export class ColumnTypes {
  private readonly uses: ColumnUses;
  private readonly changed: { table: string; column: string; conversion: ColumnConversion }[] = [];
  /** Whether the database uses SQLite's dialect. Its application then expects SQLite's values and ids too. */
  private readonly staysSqlite: boolean;

  /** `definitions` lists all of the script's definitions, before lowering. */
  constructor(
    private readonly target: RestoreDestination,
    private readonly definitions: readonly StatementNode[],
  ) {
    this.uses = new ColumnUses(definitions);
    this.staysSqlite = target.session.dialect.name === 'sqlite';
  }

  /**
   * Applies the chosen types to a lowered table. Outside SQLite's dialect, its INTEGER PRIMARY KEY never reuses an id.
   */
  table(table: CreateTable): CreateTable {
    const { definition } = table;
    const fields = definition.fields.map((field) => this.field(table.name, field));
    const reusesIds =
      this.staysSqlite || !fields.some((field) => field.autoIncrement) ? definition.reusesIds : undefined;
    return { ...table, definition: { ...definition, fields, reusesIds } };
  }

  field(table: string, field: Field): Field {
    const { target } = this;
    if (target.findings.allLoose) return field;
    if (target.findings.loose.has(columnKey(table, field.name)))
      // An INTEGER column that also holds other values behaves exactly like SQLite's NUMERIC affinity.
      return field.type === 'integer' && field.declared ? { ...field, type: 'any', numeric: true } : field;
    const conversion = this.staysSqlite ? undefined : conversionOf(field);
    if (conversion === undefined) return field;
    const dependents = [
      ...this.uses.dependents(table, field.name, USES[conversion]),
      ...this.foreignKeysOn(table, field.name),
    ];
    if (dependents.length > 0) {
      target.notes.add(`${table}.${field.name} is ANY and not ${conversion.toUpperCase()}, since ${needs(dependents)}`);
      return field;
    }
    this.changed.push({ table, column: field.name, conversion });
    return {
      ...field,
      type: conversion,
      numeric: undefined,
      default: field.default && convertedDefault(field.default, conversion),
    };
  }

  noteWholeReal(table: string, column: string, numeral: string): void {
    const { changedColumns } = this.target;
    if (!changedColumns.some((each) => each.table === table && each.column === column))
      changedColumns.push({ table, column, change: `has no type, and holds ${numeral} as an integer` });
  }

  /**
   * Checks a statement that the script runs on its rows. If it depends on a column that has already been converted,
   * this requests another attempt without that conversion.
   */
  async check(statement: StatementNode): Promise<void> {
    if (this.changed.length === 0) return;
    const uses = this.uses.of(statement);
    for (const { table, column, conversion } of this.changed) {
      const dependents = uses.dependents(table, column, USES[conversion]);
      if (dependents.length > 0) await this.keepAsItWas(table, column, needs(dependents));
    }
  }

  /**
   * Handles a TYPE error by making the column ANY in the next attempt. Returns false if the value is a mistake in the
   * script.
   */
  async giveWay({ table = '', path = '' }: GenmaiError): Promise<boolean> {
    const isConverted = this.changed.some((each) => columnKey(each.table, each.column) === columnKey(table, path));
    if (isConverted || this.target.keepsEveryRow)
      await this.keepAsItWas(table, path, 'the script writes other values to it');
    return this.target.mustStartAgain;
  }

  private async keepAsItWas(name: string, column: string, reason: string): Promise<void> {
    const { target } = this;
    const entry = (await target.catalog()).find(name);
    const field =
      entry?.type === 'table' ? entry.table.definition.fields.find((each) => each.name === column) : undefined;
    if (entry?.type === 'table' && field !== undefined && field.type !== 'any')
      target.loosenColumn(entry.table, field, reason);
  }

  /** Cancels the conversions in a table that is renamed or has a column renamed, since `ColumnUses` matches by name. */
  async beforeRename(table: string): Promise<void> {
    for (const each of this.changed)
      if (foldName(each.table) === foldName(table))
        await this.keepAsItWas(table, each.column, 'the script renames it or its table');
  }

  /**
   * Lists the foreign keys that use a column. Such a column is not converted: both ends must have the same type, and
   * either end may hold a value that cannot be converted.
   */
  private foreignKeysOn(table: string, column: string): string[] {
    const isColumn = (name: string, paths: readonly (readonly unknown[])[]): boolean =>
      paths.some(([step]) => columnKey(name, String(step)) === columnKey(table, column));
    const tables = this.definitions.filter((each) => each.kind === 'createTable');
    const keyOf = (name: string): (readonly unknown[])[] =>
      tables
        .filter((each) => foldName(each.name) === foldName(name))
        .flatMap(({ definition }) => definition.constraints)
        .flatMap((each) => (each.kind === 'primaryKey' ? each.parts.map(({ path }) => path) : []));
    return tables.flatMap(({ name, definition }) =>
      definition.constraints
        .filter((key) => key.kind === 'foreignKey')
        .filter((key) => isColumn(name, key.paths) || isColumn(key.parent, key.parentPaths ?? keyOf(key.parent)))
        .map(() => `a foreign key of ${name}`),
    );
  }
}

function needs(dependents: readonly string[]): string {
  const others = dependents.length > 1 ? ` and ${dependents.length - 1} more need` : ' needs';
  return `${dependents[0]}${others} its values as SQLite stored them`;
}

function convertedDefault(expression: Expression, conversion: ColumnConversion): Expression {
  const value = converted(expression, conversion);
  if (value instanceof Date) return { kind: 'cast', operand: literal(value.toISOString()), type: 'timestamp' };
  return value === undefined ? { kind: 'cast', operand: expression, type: conversion } : literal(value);
}
