import type { Table } from '../../../catalog/table.js';
import { type DataStatement, someNode } from '../../../parser/ast.js';
import { foldName } from '../../../parser/keywords.js';
import type { CreateTrigger } from '../../../parser/schema-ast.js';
import { GenmaiError } from '../../../runtime/errors.js';
import type { Binder } from '../binder.js';
import { tableSource } from '../from.js';
import type { Output } from '../outputs.js';
import type { FromItem, Scope } from '../scope.js';
import { viewAsTable, viewRelation, viewRowSource } from '../view-table.js';

/** Returns the scope that holds `new` in slots 0 and 1, and `old` in slots 2 and 3. */
export function triggerScope(binder: Binder, { table: name, event }: CreateTrigger): Scope {
  const scope = binder.newScope(undefined);
  const { catalog } = binder.environment;
  const entry = catalog.find(name);
  const table =
    entry?.type === 'view' ? viewAsTable(entry.view, viewRelation(binder, entry.view)) : catalog.table(name);
  const source = entry?.type === 'view' ? viewRowSource : tableSource;
  if (event !== 'DELETE') scope.add(withoutAffinity(source(table, 0, 'new'), table), true);
  if (event !== 'INSERT') scope.add(withoutAffinity(source(table, 2, 'old'), table), true);
  return scope;
}

/** In SQLite the columns of `new` and `old` have no affinity, apart from the rowid. So `new.n = '1'` is false for the number 1. */
function withoutAffinity(row: FromItem, { definition }: Table): FromItem {
  const outputs = row.outputs.map((output): Output => {
    const field = definition.fields.find(({ name }) => name === output.name);
    const isPlainColumn = field?.declared !== undefined && field.autoIncrement === undefined;
    return isPlainColumn && output.term.kind === 'field'
      ? { ...output, term: { ...output.term, affinity: 'none' } }
      : output;
  });
  return { ...row, outputs };
}

/**
 * Throws if an INSERT trigger reads `old` or a DELETE trigger reads `new`. The name could otherwise be mistaken for a
 * field of an open table.
 */
export function refuseMissingRow({ name, event, condition, body }: CreateTrigger): void {
  const missing = { INSERT: 'old', UPDATE: undefined, DELETE: 'new' }[event];
  if (
    !someNode(
      [condition, body],
      (node) => node.kind === 'path' && node.path.length > 1 && foldName(String(node.path[0])) === missing,
    )
  )
    return;
  throw new GenmaiError('NOT_FOUND', `the trigger "${name}" is for ${event}, which has no row named "${missing}"`);
}

/**
 * Returns a trigger's statements. A WHEN clause comes first, as a query that returns a row if the condition is true.
 */
export function statementsOf({ condition, body }: CreateTrigger): readonly DataStatement[] {
  return condition === undefined
    ? body
    : [{ kind: 'query', body: { kind: 'select', items: [], where: condition } }, ...body];
}
