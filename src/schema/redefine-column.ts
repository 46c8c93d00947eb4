/**
 * libSQL's `ALTER TABLE t ALTER COLUMN a TO a …`, which drizzle-kit uses to change a type, a default or NOT NULL, or to
 * add a foreign key. It replaces the column's part of the table's text. So constraints that were written in the
 * column's definition are dropped, and table constraints are kept.
 */

import { sameName } from '../catalog/origins.js';
import type { Table } from '../catalog/table.js';
import { isFromSqlite } from '../catalog/written.js';
import { lowerField } from '../dialects/sqlite/definitions.js';
import { SQLITE } from '../dialects/sqlite/sqlite.js';
import { formatPath, samePath } from '../document/path.js';
import { parseDefinition } from '../parser/parse.js';
import { printExpression } from '../parser/print/print-query.js';
import type { Alteration, Constraint, CreateTable, TableDefinition } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { notFound } from '../runtime/suggest.js';
import { mapField } from './complete-definition.js';
import { splitAtColumn } from './sqlite-text.js';
import { toStoredConstraint, toStoredField } from './stored-rule.js';

export function redefineColumn(
  table: Table,
  { path, parent, field, constraints, written }: Extract<Alteration, { kind: 'redefineField' }>,
): { definition: TableDefinition; written: string | undefined } {
  const { name, definition } = table;
  const refusal = (reason: string): GenmaiError =>
    new GenmaiError('MISUSE', `cannot redefine ${formatPath(path)} of table "${name}": ${reason}`);
  if (!isFromSqlite(table))
    throw refusal("the table was not created in SQLite's dialect; use ALTER COLUMN with SET, DROP or TYPE");
  const old = definition.fields.find((each) => samePath(path, [each.name]));
  if (old === undefined) {
    const names = definition.fields.map((each) => each.name);
    throw notFound('column', formatPath(path), names, ` in table "${name}"`);
  }
  if (parent.length > 0 || !sameName(field.name, old.name))
    throw refusal('the new definition has another name; use RENAME COLUMN');
  const parts = table.written === undefined ? undefined : splitAtColumn(table.written, old.name);
  const replaced = parts === undefined ? [] : constraintsBeside(parts[1]);
  const hasKey = [...replaced, ...constraints].some(({ kind }) => kind === 'primaryKey' || kind === 'unique');
  if (hasKey || old.autoIncrement || field.autoIncrement || old.generated || field.generated)
    throw refusal(
      'the old or the new definition is generated, or has PRIMARY KEY or UNIQUE; copy the rows to a new table instead',
    );

  const lowered = { ...lowerField(field, definition.strict === true), name: old.name };
  const shape = mapField(definition, path, () => lowered);
  const kept = [...definition.constraints];
  for (const constraint of replaced) {
    const stored = toStoredConstraint(name, definition, constraint);
    const at = kept.findIndex((each) => isSameRule(each, stored));
    if (at >= 0) kept.splice(at, 1);
  }
  return {
    definition: {
      ...mapField(shape, path, (each) => toStoredField(name, shape, each)),
      constraints: [...kept, ...constraints.map((each) => toStoredConstraint(name, shape, each))],
    },
    written: parts?.with(1, written).join(''),
  };
}

function constraintsBeside(column: string): readonly Constraint[] {
  return (parseDefinition(`CREATE TABLE t (${column})`, SQLITE) as CreateTable).definition.constraints;
}

/** Compares two constraints by their content, because the stored one has been given a name. */
function isSameRule(a: Constraint, b: Constraint): boolean {
  if (a.kind === 'check' && b.kind === 'check') return printExpression(a.condition) === printExpression(b.condition);
  if (a.kind !== 'foreignKey' || b.kind !== 'foreignKey' || a.paths.length !== 1) return false;
  const hasSameActions = a.onDelete === b.onDelete && a.onUpdate === b.onUpdate;
  return hasSameActions && sameName(a.parent, b.parent) && sameName(a.paths[0][0], b.paths[0][0]);
}
