/** SET CONSTRAINTS, by PostgreSQL's rules. Only foreign keys can be DEFERRABLE. */

import type { Catalog } from '../catalog/catalog.js';
import type { SetConstraints } from '../parser/control-ast.js';
import { foldName } from '../parser/keywords.js';
import { GenmaiError } from '../runtime/errors.js';
import { notFound } from '../runtime/suggest.js';
import type { Task } from '../runtime/task.js';
import type { StorageTransaction } from '../storage/transaction.js';
import { DeferredChecks, isDeferrable } from '../table/deferred-checks.js';

export function* setConstraints(
  statement: SetConstraints,
  transaction: StorageTransaction,
  catalog: Catalog,
): Task<void> {
  const constraints = catalog.tables.flatMap(({ definition }) => definition.constraints);
  for (const name of statement.names ?? []) {
    const named = constraints.filter((each) => foldName(each.name ?? '') === foldName(name));
    if (named.length === 0)
      throw notFound(
        'constraint',
        name,
        constraints.flatMap((each) => each.name ?? []),
      );
    if (statement.deferred && !named.every((each) => each.kind === 'foreignKey' && isDeferrable(each)))
      throw new GenmaiError('MISUSE', `the constraint "${name}" cannot be deferred; only a DEFERRABLE foreign key can`);
  }
  yield* DeferredChecks.of(transaction).setTiming(statement, transaction, catalog);
}
