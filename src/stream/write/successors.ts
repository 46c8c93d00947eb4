import type { Table } from '../../catalog/table.js';
import type { Document } from '../../document/value.js';
import { compile } from '../../expression/compile.js';
import type { Evaluator, Row } from '../../expression/context.js';
import { evaluate } from '../../expression/context.js';
import type { Term } from '../../expression/term.js';
import type { Index } from '../../indexes/index.js';
import { primaryKeyOf } from '../../indexes/keys.js';
import { wait } from '../../runtime/task.js';
import type { Execution } from '../execution.js';
import type { Operator, RowStream } from '../operator.js';
import { BATCH_ROWS } from '../operator.js';

/** For each document in an array, yields the stored row with the same primary key, with the new document in `slot`. */
export class Successors implements Operator {
  private readonly input: Evaluator;

  constructor(
    private readonly table: Table,
    documents: Term,
    private readonly slot: number,
  ) {
    this.input = compile(documents);
  }

  *run(execution: Execution, seed: Row): RowStream {
    const { space, primaryKey } = this.table;
    const documents = (yield* evaluate(execution, this.input, seed)) as Document[];
    for (let from = 0; from < documents.length; from += BATCH_ROWS) {
      const rows: Row[] = [];
      for (const successor of documents.slice(from, from + BATCH_ROWS)) {
        const key = primaryKeyOf(primaryKey as Index, successor);
        const stored = yield* wait(execution.reader.get(space, key));
        if (stored !== undefined) rows.push([stored, key, ...seed.slice(2)].with(this.slot, successor));
      }
      if (rows.length > 0) yield rows;
    }
  }

  describe(): string {
    return `table.Successors(${JSON.stringify(this.table.name)})`;
  }
}
