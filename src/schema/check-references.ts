import { saveTable } from '../catalog/records.js';
import type { Constraint } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Task } from '../runtime/task.js';
import { DeferredChecks } from '../table/deferred-checks.js';
import type { SchemaChange } from './build.js';
import { pointAt } from './complete-definition.js';

/**
 * Checks that the foreign keys are still valid after a change of schema. A key may name a parent table that does not
 * exist yet. All its rows are then checked when the transaction commits.
 */
export function* checkReferences({ transaction, catalog: before, reload }: SchemaChange): Task<void> {
  let catalog = yield* reload();
  for (const table of new Set(catalog.dangling.map(({ child }) => child))) {
    const { definition } = table;
    const point = (constraint: Constraint): Constraint => {
      const parent = constraint.kind === 'foreignKey' ? catalog.find(constraint.parent) : undefined;
      return constraint.kind === 'foreignKey' && !constraint.lazy && parent?.type === 'table'
        ? pointAt(parent.table, constraint)
        : constraint;
    };
    saveTable(transaction, { ...table, definition: { ...definition, constraints: definition.constraints.map(point) } });
  }
  if (catalog.dangling.length > 0) catalog = yield* reload();
  for (const reference of catalog.dangling) {
    const { constraint } = reference;
    const checks = DeferredChecks.of(transaction);
    const wasWaiting = before.dangling.some((each) => each.constraint.name === constraint.name);
    if (!wasWaiting && !checks.defersAll && catalog.find(constraint.parent) !== undefined)
      throw catalog.danglingError(reference);
    checks.note(constraint);
  }
  const [mixed] = catalog.mixed;
  if (mixed !== undefined)
    throw new GenmaiError(
      'MISUSE',
      `a foreign key cannot join table "${mixed.child.name}" to table "${mixed.parent.name}", since only one of them is temporary`,
    );
}
