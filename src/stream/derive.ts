import { compile } from '../expression/compile.js';
import { evaluate, evaluateAll } from '../expression/context.js';
import type { Evaluator, Row, Term } from '../expression/term.js';
import { isPromise } from '../runtime/task.js';
import type { Execution } from './execution.js';
import { copyRow, type FastPath, type Operator, type RowStream } from './operator.js';

/** A subquery in FROM. Each of its result rows is stored, as an array, in one slot of a working row. */
export class Derive implements Operator {
  readonly fastPath: FastPath | undefined;
  private readonly inputs: readonly Evaluator[];

  constructor(
    private readonly input: Operator,
    private readonly slot: number,
    /** For LATERAL, the arguments of the subquery. They are evaluated on the row that it is joined to. */
    private readonly lateral?: { readonly frame: number; readonly values: readonly Term[] },
  ) {
    this.inputs = lateral?.values.map(compile) ?? [];
    const { fastPath } = input;
    if (fastPath === undefined || lateral !== undefined) return;
    this.fastPath = (execution, seed, most) =>
      fastPath(execution, [], most)?.map((columns) => this.place(columns, seed));
  }

  *run(execution: Execution, seed: Row): RowStream {
    const { lateral, inputs } = this;
    const values = lateral ? yield* evaluate(execution, (row) => evaluateAll(inputs, row, execution), seed) : [];
    if (lateral) execution.outer[lateral.frame] = values;
    for (const batch of this.input.run(execution, [])) {
      yield isPromise(batch) ? batch : batch.map((columns) => this.place(columns, seed));
      // Restore the arguments: a common table that is read twice may have run with others during the yield.
      if (lateral) execution.outer[lateral.frame] = values;
    }
  }

  private place(columns: Row, seed: Row): Row {
    const row = copyRow(seed);
    row[this.slot] = columns;
    return row;
  }

  describe(): string {
    return this.input.describe();
  }
}
