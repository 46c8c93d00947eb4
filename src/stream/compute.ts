import { compile } from '../expression/compile.js';
import type { Row } from '../expression/context.js';
import { eachRow, evaluateAll } from '../expression/context.js';
import { describeTerms } from '../expression/describe.js';
import type { Evaluator, Term } from '../expression/term.js';
import { isPromise } from '../runtime/task.js';
import type { Execution } from './execution.js';
import type { Operator, RowStream } from './operator.js';

/** Evaluates terms into slots of the working row, so that every use of a volatile value sees the same result. */
export class Compute implements Operator {
  private readonly inputs: readonly Evaluator[];

  constructor(
    private readonly input: Operator,
    private readonly terms: readonly Term[],
    private readonly firstSlot: number,
  ) {
    this.inputs = terms.map(compile);
  }

  *run(execution: Execution, seed: Row): RowStream {
    const { inputs } = this;
    const fill = (row: Row): void =>
      void row.splice(this.firstSlot, inputs.length, ...evaluateAll(inputs, row, execution));
    for (const batch of this.input.run(execution, seed)) {
      if (!isPromise(batch)) yield* eachRow(execution, batch, fill);
      yield batch;
    }
  }

  describe(): string {
    return `${this.input.describe()} | rows.Compute(${describeTerms(this.terms)})`;
  }
}
