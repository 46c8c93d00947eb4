/**
 * Creates a table from another database's script. If CREATE TABLE fails, its optional clauses are tried one at a time.
 * The ones that fail are left out and reported in notes.
 */

import type { Expression } from '../../parser/ast.js';
import type { Constraint, CreateTable, Field } from '../../parser/schema-ast.js';
import { describeConstraint, describeExpression } from './describe.js';
import type { RestoreDestination } from './destination.js';

const FIELD_CLAUSES = ['collation', 'generated', 'default'] as const;

/** An optional part of a table: the rows can be restored without it. */
type Clause = { readonly field: Field; readonly property: (typeof FIELD_CLAUSES)[number] } | Constraint;

export async function createTable(target: RestoreDestination, table: CreateTable): Promise<void> {
  if ((await target.failureOf(table)) === undefined) return;
  const { fields, constraints } = table.definition;
  const clauses: Clause[] = [
    ...FIELD_CLAUSES.flatMap((property) =>
      fields.filter((field) => field[property] !== undefined).map((field) => ({ field, property })),
    ),
    ...constraints.filter(({ kind }) => kind !== 'primaryKey'),
  ];
  await target.runAndUndo(keeping(table, clauses, []));
  const kept: Clause[] = [];
  for (const clause of clauses) {
    const failure = await target.failureOf(keeping(table, clauses, [...kept, clause]), 'undo');
    if (failure === undefined) kept.push(clause);
    else if ('kind' in clause) target.leaveOut(`${describeConstraint(clause)}, of ${table.name}`, failure);
    else {
      const { field, property } = clause;
      target.leaveOut(`${describeClause(field, property)}, of ${table.name}.${field.name}`, failure);
      if (property === 'generated') target.leaveUncomputed(table.name, field.name);
      if (property === 'collation')
        target.changedColumns.push({ table: table.name, column: field.name, change: 'has lost its collation' });
    }
  }
  await target.run(keeping(table, clauses, kept));
}

/** Returns the table with only the `kept` clauses. */
function keeping(table: CreateTable, clauses: readonly Clause[], kept: readonly Clause[]): CreateTable {
  const dropped = clauses.filter((clause) => !kept.includes(clause));
  const fields = table.definition.fields.map((field) => {
    let rest = field;
    for (const clause of dropped)
      if ('field' in clause && clause.field === field) rest = without(rest, clause.property);
    return rest;
  });
  const constraints = table.definition.constraints.filter((constraint) => !dropped.includes(constraint));
  return { ...table, written: undefined, definition: { ...table.definition, fields, constraints } };
}

function without(field: Field, property: (typeof FIELD_CLAUSES)[number]): Field {
  if (property === 'default')
    return { ...field, default: undefined, declared: field.declared && { ...field.declared, default: undefined } };
  // A dump has no values for a generated column, so without its expression it must accept NULL.
  return { ...field, [property]: undefined, notNull: property === 'generated' ? undefined : field.notNull };
}

function describeClause(field: Field, property: (typeof FIELD_CLAUSES)[number]): string {
  if (property === 'collation') return `COLLATE ${field.collation}`;
  const expression = describeExpression(field[property] as Expression);
  return property === 'default' ? `DEFAULT ${expression}` : `GENERATED ALWAYS AS (${expression})`;
}
