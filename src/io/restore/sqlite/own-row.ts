import type { Catalog } from '../../../catalog/catalog.js';
import { type DataStatement, type Expression, isOperation, operation } from '../../../parser/ast.js';
import { foldName } from '../../../parser/keywords.js';
import type { CreateTrigger } from '../../../parser/schema-ast.js';

/**
 * Rewrites `WHERE rowid = new.rowid`, which triggers often use to find their own row, to compare the primary key
 * instead. A Genmai table has no rowid unless its primary key is a single integer.
 */
export function findingOwnRowByKey(trigger: CreateTrigger, catalog: Catalog): CreateTrigger {
  const entry = catalog.find(trigger.table);
  const table = entry?.type === 'table' ? entry.table : undefined;
  const key = table?.primaryKey?.parts;
  if (
    key === undefined ||
    table?.autoIncrement ||
    table?.definition.fields.some(({ name }) => foldName(name) === 'rowid')
  )
    return trigger;
  // In a BEFORE trigger the stored row still has its old key, and in an AFTER trigger its new one.
  const row = trigger.event === 'UPDATE' ? { BEFORE: 'old', AFTER: 'new' }[trigger.timing as string] : undefined;
  const stepsOf = (expression: Expression): string[] =>
    expression.kind === 'path' ? expression.path.map((step) => foldName(String(step))) : [];
  const byKey = (condition: Expression): Expression => {
    if (isOperation(condition, 'AND')) return { ...condition, operands: condition.operands.map(byKey) };
    if (!isOperation(condition, '=')) return condition;
    const [own, other] = condition.operands.map(stepsOf).sort((a, b) => a.length - b.length);
    if (own.join('.') !== 'rowid' || !['new.rowid', 'old.rowid'].includes(other.join('.'))) return condition;
    const tests = key.map(({ path }) =>
      operation('=', { kind: 'path', path }, { kind: 'path', path: [row ?? other[0], ...path] }),
    );
    return tests.length === 1 ? tests[0] : operation('AND', ...tests);
  };
  const rewritten = (statement: DataStatement): DataStatement =>
    (statement.kind === 'update' || statement.kind === 'delete') &&
    statement.where !== undefined &&
    foldName(statement.table) === foldName(trigger.table)
      ? { ...statement, where: byKey(statement.where) }
      : statement;
  return { ...trigger, body: trigger.body.map(rewritten) };
}
