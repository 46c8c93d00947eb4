/**
 * Prepares the rows of a simple UPDATE or DELETE for `TableWriter.apply` without decoding them completely (see
 * `encoding/row-patch.ts`). Only the fields that change are checked. The fields of keys and indexes are decoded only if
 * the statement may change one of them.
 */

import { allFields, type Table } from '../catalog/table.js';
import type { Path } from '../document/path.js';
import type { Document, Value } from '../document/value.js';
import { Projection } from '../encoding/projection.js';
import { RowPatch, type RowSource } from '../encoding/row-patch.js';
import { pathsOf, primaryKeyOf } from '../indexes/keys.js';
import type { WriteContext } from './fractions.js';
import { RowRules } from './row-rules.js';

/** A `StoredRow` whose document has only the fields that `apply` reads. */
interface PartialRow {
  readonly key: string;
  readonly document: Document;
  readonly patch?: RowPatch;
}

/** The paths that a scan must decode in each row that it updates or deletes, or `undefined` if it needs whole rows. */
export function pathsApplyReads({ definition, triggers }: Table): Path[] | undefined {
  if (
    triggers.length > 0 ||
    definition.constraints.some(({ kind }) => kind === 'check') ||
    [...allFields(definition)].some(({ field }) => field.generated)
  )
    return undefined;
  return definition.constraints.flatMap((each) => (each.kind === 'foreignKey' ? each.paths : []));
}

export class PartialRows {
  private readonly rules: RowRules;
  private readonly conform: ReturnType<RowRules['conformerOf']>;
  /** Whether the statement may change a key, an index or a foreign key. */
  readonly changesKeys: boolean;
  private readonly keyFields: Projection | undefined;

  /** `names` are the top-level fields that an UPDATE assigns. A DELETE has none. */
  constructor(
    private readonly table: Table,
    private readonly names: readonly string[] = [],
  ) {
    const { keys, autoIncrement } = table;
    const paths = [
      ...keys.flatMap((key) => [...key.reads, ...pathsOf(key).filter((path) => path.length > 0)]),
      ...(pathsApplyReads(table) ?? []),
      ...(autoIncrement ? [autoIncrement.path] : []),
    ];
    const keyFields = Projection.of(paths.map((path) => path.slice(0, 1)));
    this.keyFields = keyFields;
    this.changesKeys = names.length === 0 || names.some((name) => keyFields?.fields.has(name) ?? true);
    this.rules = RowRules.of(table);
    this.conform = this.rules.conformerOf(names);
  }

  before(key: string, scanned: Document, source: RowSource): PartialRow {
    return { key, document: this.changesKeys ? source.read(this.keyFields) : scanned };
  }

  /**
   * Builds the new row. If no key can change, it shares the old row's document. This is an evaluation, and may suspend.
   */
  after(before: PartialRow, source: RowSource, values: (Value | undefined)[], context: WriteContext): PartialRow {
    this.conform(values, context);
    const patch = new RowPatch(source, this.names, values);
    if (!this.changesKeys) return { key: before.key, document: before.document, patch };
    const { primaryKey } = this.table;
    const document = this.rules.checked(patch.applyTo({ ...before.document }), context);
    const keepsKey = primaryKey === undefined || primaryKey.hasSameEntries(before.document, document);
    return { key: keepsKey ? before.key : primaryKeyOf(primaryKey, document), document, patch };
  }
}
