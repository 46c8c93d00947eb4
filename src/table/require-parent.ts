import type { Reference } from '../catalog/catalog.js';
import type { Document, Value } from '../document/value.js';
import { Projection } from '../encoding/projection.js';
import { describeValues, formatPaths, keyPrefix } from '../indexes/keys.js';
import { GenmaiError } from '../runtime/errors.js';
import { Pacer, type Task, wait } from '../runtime/task.js';
import type { Reader } from '../storage/reader.js';
import { eachStoredRow } from './each-stored-row.js';
import { parentValuesOf } from './parent-values.js';

export function* hasParent(reader: Reader, { parentKey }: Reference, values: readonly Value[]): Task<boolean> {
  return (yield* wait(reader.get(parentKey.space, keyPrefix(parentKey, values)))) !== undefined;
}

/** Throws unless the row has a parent. A row with a NULL in its foreign key needs none. */
export function* requireParent(reader: Reader, reference: Reference, document: Document): Task<void> {
  const { child, parent, paths, constraint } = reference;
  const values = parentValuesOf(reference, document);
  if (values.includes(null) || (yield* hasParent(reader, reference, values))) return;
  throw new GenmaiError(
    'CONSTRAINT',
    `a row of table "${child.name}" with ${describeValues(paths, values)} would have no parent in table "${parent.name}" (FOREIGN KEY "${constraint.name}")`,
    { table: child.name, constraint: constraint.name, violation: 'foreignKey', path: formatPaths(paths) },
  );
}

/** Checks the rows in `rowKeys` that still exist. Without `rowKeys`, checks every row of the child table. */
export function* requireParents(
  reader: Reader,
  reference: Reference,
  rowKeys?: Iterable<string>,
  pacer = new Pacer(),
): Task<void> {
  if (rowKeys === undefined)
    return yield* eachStoredRow(
      reader,
      reference.child,
      ({ document }) => requireParent(reader, reference, document),
      Projection.of(reference.paths),
    );
  for (const key of rowKeys) {
    const document = yield* wait(reader.get(reference.child.space, key));
    if (document !== undefined) yield* requireParent(reader, reference, document as Document);
    if (pacer.due()) yield pacer.pause();
  }
}
