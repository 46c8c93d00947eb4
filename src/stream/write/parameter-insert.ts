/**
 * A shortcut for a one-row INSERT made only of parameters: `VALUES ?` or `VALUES (?, ?)`, with no other clause. There
 * is nothing to evaluate, so a loop of these statements passes each row directly to the table's writer, without looking
 * up or running a plan.
 */

import type { Catalog } from '../../catalog/catalog.js';
import type { Table } from '../../catalog/table.js';
import { blankDocument, type Document, isDocument, setField, type Value } from '../../document/value.js';
import type { DataStatement } from '../../parser/ast.js';
import { declaredPath } from '../../parser/schema-ast.js';
import { declaresActions } from '../../table/conflict-rules.js';
import { rowidTarget } from '../../table/rowid.js';
import type { FastPath } from '../operator.js';
import { keyOfInserted } from './insert.js';

export class ParameterInsert {
  readonly fastPath: FastPath;

  /**
   * Returns `undefined` if the statement does not qualify. It must already have a plan with a fast path for this
   * catalog.
   */
  static of(tree: DataStatement, catalog: Catalog): ParameterInsert | undefined {
    if (tree.kind !== 'insert' || tree.with || tree.returning || tree.onConflict) return undefined;
    const { source, columns } = tree;
    if (source.kind !== 'rows' || source.rows.length !== 1 || source.tuples !== undefined) return undefined;
    const [row] = source.rows;
    const table = catalog.table(tree.table);
    if (tree.orAction !== undefined || declaresActions(table)) return undefined;
    const isLossless = tree.sqlite === true;
    if (row.kind === 'parameter')
      return new ParameterInsert(
        table,
        isLossless,
        (given) => isDocument(given[row.index]),
        (given) => given[row.index] as Document,
      );
    if (row.kind !== 'tuple' || columns?.some((path) => path.length > 1)) return undefined;
    const indexes = row.values.flatMap((value) => (value.kind === 'parameter' ? value.index : []));
    if (indexes.length < row.values.length) return undefined;
    const names =
      columns?.map((path) => declaredPath(table.definition, path)[0] as string) ??
      table.definition.fields.flatMap(({ name, generated }) => (generated ? [] : name));
    if (new Set(names).size < names.length || columns?.some((path) => rowidTarget(table, path))) return undefined;
    return new ParameterInsert(table, isLossless, isSpread, fromTuple(names.slice(0, indexes.length), indexes));
  }

  /** If `accepts` returns false for some parameters, the statement must run through its plan. */
  private constructor(
    table: Table,
    isLossless: boolean,
    readonly accepts: (parameters: readonly Value[]) => boolean,
    documentOf: (parameters: readonly Value[]) => Document,
  ) {
    this.fastPath = (execution) => {
      execution.setLossless(isLossless);
      const writer = execution.changes.writerOf(table);
      const row = writer.prepareToApply(documentOf(execution.parameters));
      writer.apply(undefined, row);
      execution.changedRows++;
      execution.noteInserted(table, row.key);
      execution.lastKey = keyOfInserted(table, row);
      return [];
    };
  }
}

/** False for a likely forgotten spread, as in `exec(sql, [value])`, which is left to the planner to report. */
function isSpread(parameters: readonly Value[]): boolean {
  return !(Array.isArray(parameters[0]) && parameters[0].length === 1);
}

function fromTuple(names: readonly string[], indexes: readonly number[]): (parameters: readonly Value[]) => Document {
  const blank = blankDocument(names);
  return (parameters) => {
    const document = { ...blank };
    for (let i = 0; i < names.length; i++) setField(document, names[i], parameters[indexes[i]]);
    return document;
  };
}
