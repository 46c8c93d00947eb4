import type { Table } from '../../catalog/table.js';
import { compareValues } from '../../document/compare.js';
import { describeValue } from '../../document/json/json.js';
import { type Document, MAX_INTEGER, type Value } from '../../document/value.js';
import { evaluate, NO_ROW, type Row } from '../../expression/context.js';
import { GenmaiError } from '../../runtime/errors.js';
import { isPromise, type Task } from '../../runtime/task.js';
import { convertLosslessly } from '../../table/lossless.js';
import { greatestId, isInOrderOfIds } from '../../table/rowid.js';
import type { Execution } from '../execution.js';
import type { Operator, RowStream } from '../operator.js';
import type { InsteadOfOptions, ViewChange } from './instead-of.js';

/** A write to `sqlite_sequence`, whose rows hold the last id that each table has generated. */
export class SetLastIds implements Operator {
  constructor(
    private readonly input: Operator,
    private readonly changesOf: InsteadOfOptions['changesOf'],
    private readonly returns: boolean,
  ) {}

  *run(execution: Execution, seed: Row): RowStream {
    const changes: ViewChange[] = [];
    for (const batch of this.input.run(execution, seed)) {
      if (isPromise(batch)) yield batch;
      else changes.push(...batch.flatMap((row) => this.changesOf(row, execution)));
    }
    for (const { before, after } of changes) {
      if (before !== undefined) yield* setLastId(execution, { name: before.name });
      if (after !== undefined) yield* setLastId(execution, after);
      execution.changedRows++;
    }
    if (this.returns && changes.length > 0)
      yield changes.map(({ before, after }) => [after ?? before ?? null, null, ...seed.slice(2)]);
  }

  describe(): string {
    return `${this.input.describe()} | table.SetLastIds()`;
  }
}

/** The last id is never set below the greatest id in the table, so the next id is always unused. */
function* setLastId(execution: Execution, { name = null, seq = null }: Document): Task<void> {
  const wanted = seq === null ? null : convertLosslessly(seq, { type: 'integer' });
  if (wanted === undefined)
    throw new GenmaiError('TYPE', `seq of sqlite_sequence must be an integer, not ${describeValue(seq)}`);
  const table = tableNamed(execution, name);
  const greatest = yield* greatestId(execution.transaction, table, MAX_INTEGER);
  const ids = [wanted as number | bigint | null, greatest].filter((id) => id !== null);
  const last = ids.length === 0 ? null : [0, ...ids].sort(compareValues).at(-1);
  const writer = yield* evaluate(execution, () => execution.changes.writerOf(table), NO_ROW);
  writer.setLastSerial(last ?? null);
}

function tableNamed({ catalog }: Execution, name: Value): Table {
  const table = catalog.table(String(name));
  if (!table.definition.reusesIds && isInOrderOfIds(table)) return table;
  throw new GenmaiError(
    'MISUSE',
    `sqlite_sequence can only set the next id of an INTEGER PRIMARY KEY AUTOINCREMENT, and table "${table.name}" has none; leave that table out, or use ALTER TABLE … RESTART WITH`,
  );
}
