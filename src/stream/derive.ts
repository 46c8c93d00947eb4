import { compile } from '../expression/compile.js';
import { evaluate, evaluateAll } from '../expression/context.js';
import type { Evaluator, Row, Term } from '../expression/term.js';
import { isPromise } from '../runtime/task.js';
import type { Execution } from './execution.js';
import type { Operator, RowStream } from './operator.js';

/** A query used as a table: each of its rows goes, whole, into one slot of a working row. */
export class Derive implements Operator {
  private readonly inputs: readonly Evaluator[];

  constructor(
    private readonly input: Operator,
    private readonly slot: number,
    /** For LATERAL: the arguments of the query, which are evaluated on the row that it is joined to. */
    private readonly lateral?: { readonly frame: number; readonly values: readonly Term[] },
  ) {
    this.inputs = lateral?.values.map(compile) ?? [];
  }

  *run(execution: Execution, seed: Row): RowStream {
    const { lateral, inputs } = this;
    const values = lateral ? yield* evaluate(execution, (row) => evaluateAll(inputs, row, execution), seed) : [];
    if (lateral) execution.outer[lateral.frame] = values;
    for (const batch of this.input.run(execution, [])) {
      yield isPromise(batch) ? batch : batch.map((columns) => seed.with(this.slot, columns));
      // A common table that is read twice may have run with other arguments meanwhile.
      if (lateral) execution.outer[lateral.frame] = values;
    }
  }

  describe(): string {
    return this.input.describe();
  }
}
