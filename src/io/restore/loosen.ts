/**
 * Handles rows that violate a constraint during a restore.
 *
 * Rows matter more than constraints. If the source database could have held the row, the constraint is dropped or
 * relaxed, and a note says so. Otherwise the row is a mistake in the script, and the restore fails.
 */

import type { Reference } from '../../catalog/catalog.js';
import { fieldAt, type Table } from '../../catalog/table.js';
import { formatPath } from '../../document/path.js';
import { numericPrefix } from '../../document/sqlite-values.js';
import { isNumeric, type Value } from '../../document/value.js';
import { Projection } from '../../encoding/projection.js';
import { describeValues, pathsOf, valuesAt } from '../../indexes/keys.js';
import type { KeyPart } from '../../parser/ast.js';
import { foldName } from '../../parser/keywords.js';
import type { Alteration, Constraint, Field } from '../../parser/schema-ast.js';
import { type GenmaiError, hasCode } from '../../runtime/errors.js';
import { run } from '../../runtime/task.js';
import type { ExplicitTransaction } from '../../session/explicit-transaction.js';
import type { StorageTransaction } from '../../storage/transaction.js';
import { eachStoredRow } from '../../table/each-stored-row.js';
import { requireParent } from '../../table/require-parent.js';
import { describeConstraint } from './describe.js';
import type { RestoreDestination } from './destination.js';
import { type Orphan, StartAgain } from './earlier-findings.js';

/** Relaxes the constraint that the row at `line` violated. Returns false if the constraint must stay. */
export async function loosenFor(target: RestoreDestination, error: GenmaiError, line: number): Promise<boolean> {
  if (error.code !== 'CONSTRAINT' || error.table === undefined || !target.hasMade(error.table)) return false;
  const table = (await target.catalog()).table(error.table);
  if (error.constraint === 'NOT NULL') {
    const field = table.definition.fields.find(({ name }) => formatPath([name]) === error.path);
    return field !== undefined && allowNull(target, table, field, line);
  }
  const constraint = table.definition.constraints.find(({ name }) => name === error.constraint);
  if (constraint === undefined || constraint.kind === 'foreignKey') return false;
  if (constraint.kind !== 'check') {
    // Distinct keys can become the same TIMESTAMP: two formats of one time in SQLite, or two times within a millisecond
    // in PostgreSQL.
    const times = fieldsOf(table, constraint.parts).filter(({ type }) => type === 'timestamp');
    const reason = 'two of its keys would be the same time';
    if (times.filter((field) => target.loosenColumn(table, field, reason)).length > 0) throw new StartAgain();
    if (!mayCompareOtherwise(table, constraint.parts)) return false;
  }
  if (!target.keepsEveryRow) return false;
  await alter(target, table, { kind: 'dropConstraint', name: constraint.name as string });
  target.leaveOut(`${describeConstraint(constraint)}, of ${table.name}`, `the row at line ${line} breaks it`);
  return true;
}

function fieldsOf({ definition, name }: Table, parts: readonly KeyPart[]): Field[] {
  return parts.flatMap(({ path }) => fieldAt(definition, path, name) ?? []);
}

/** Whether keys that are equal here may have been distinct in the source database, such as 1 and 1.0, or É and é. */
function mayCompareOtherwise(table: Table, parts: readonly KeyPart[]): boolean {
  return (
    parts.some(({ collation }) => collation !== undefined) ||
    fieldsOf(table, parts).some(({ collation, type }) => collation !== undefined || type === 'any')
  );
}

/** Lets a field hold NULL. SQLite allows NULL in a primary key, so such a key becomes a UNIQUE constraint. */
async function allowNull(target: RestoreDestination, table: Table, field: Field, line: number): Promise<boolean> {
  const nullable = ({ name }: Field): Alteration => ({ kind: 'changeField', path: [name], change: { notNull: false } });
  const key = table.definition.constraints.find(
    (each): each is Extract<Constraint, { parts: unknown }> =>
      each.kind === 'primaryKey' && each.parts.some(({ path }) => path[0] === field.name),
  );
  if (key !== undefined && !target.wasNotNull(table, field)) {
    target.formerKeys.set(foldName(table.name), pathsOf(key));
    const unique: Constraint = { ...key, kind: 'unique', name: undefined };
    await alter(
      target,
      table,
      { kind: 'dropConstraint', name: key.name as string },
      { kind: 'addConstraint', constraint: unique },
      ...fieldsOf(table, key.parts)
        .filter((each) => !target.wasNotNull(table, each))
        .map(nullable),
    );
    target.notes.add(
      `the ${describeConstraint(key)} of ${table.name} is only UNIQUE, since the row at line ${line} has NULL in it`,
    );
    return true;
  }
  if (key !== undefined || !target.keepsEveryRow) return false;
  await alter(target, table, nullable(field));
  target.leaveOut(`NOT NULL, of ${table.name}.${field.name}`, `the row at line ${line} breaks it`);
  return true;
}

async function alter(target: RestoreDestination, { name }: Table, ...alterations: Alteration[]): Promise<void> {
  await target.run({ kind: 'alterTable', table: name, alterations });
}

/**
 * Checks every foreign key. If a row with no parent must fail the restore, the script is read again to find its line.
 */
export async function checkForeignKeys(target: RestoreDestination): Promise<void> {
  const checks = target.session.deferredChecks;
  let keepsOrphans = false;
  for (const reference of (await target.catalog()).references) {
    const { child, parent, constraint } = reference;
    if (!target.hasMade(child.name)) continue;
    const orphan = await findOrphan(target, reference);
    checks.forget(constraint);
    if (orphan === undefined) continue;
    const key = describeValues(orphan.paths, orphan.values);
    if (joinsTwoTypes(reference, orphan)) {
      await alter(target, child, { kind: 'dropConstraint', name: constraint.name as string });
      target.leaveOut(
        `foreign key ${constraint.name}`,
        `${key} of ${child.name} has a different type from the key of ${parent.name}`,
      );
    } else if (target.keepsEveryRow) {
      keepsOrphans = true;
      target.notes.add(
        `${child.name} has rows with no parent in ${parent.name}, such as the one with ${key}; they were kept`,
      );
    } else {
      if (target.findings.orphan !== undefined) throw orphan.error;
      target.findings.orphan = orphan;
      throw new StartAgain();
    }
  }
  if (!keepsOrphans) return;
  // Check the tables that existed before the restore. Then turn the checks off, so that the commit records that some
  // rows may lack parents.
  await run(checks.run(transactionOf(target), await target.catalog()));
  checks.enforces = false;
}

function transactionOf({ session }: RestoreDestination): StorageTransaction {
  return (session.connection.explicit as ExplicitTransaction).transaction;
}

/**
 * Whether the row only lacks a parent because of its type. SQLite converts a child's value to the type of the parent
 * key, so there the string '1' refers to the number 1.
 */
function joinsTwoTypes({ parent, parentKey }: Reference, { values }: Orphan): boolean {
  return fieldsOf(parent, parentKey.parts).some(({ type, numeric }, i) => {
    const value = values[i];
    if (typeof value !== 'string') return type === 'text' && isNumeric(value);
    return (numeric || type === 'integer' || type === 'double') && numericPrefix(value).isWholeText;
  });
}

async function findOrphan(target: RestoreDestination, reference: Reference): Promise<Orphan | undefined> {
  const transaction = transactionOf(target);
  const { child, paths } = reference;
  let values: Value[] = [];
  const check: Parameters<typeof eachStoredRow>[2] = ({ document }) => {
    values = valuesAt(document, paths);
    return requireParent(transaction, reference, document);
  };
  try {
    await run(eachStoredRow(transaction, child, check, Projection.of(paths)));
    return undefined;
  } catch (error) {
    if (!hasCode(error, 'CONSTRAINT')) throw error;
    return { error, paths, values };
  }
}
