import type { Row } from '../expression/term.js';
import type { Execution } from './execution.js';
import type { Operator, RowStream } from './operator.js';

/** UNION ALL. A plain UNION is this and then Distinct. */
export class Concatenate implements Operator {
  constructor(private readonly inputs: readonly Operator[]) {}

  *run(execution: Execution, seed: Row): RowStream {
    for (const input of this.inputs) {
      yield* input.run(execution, seed);
      if (execution.pacer.due()) yield execution.pacer.pause();
    }
  }

  describe(): string {
    return this.inputs.map((input, i) => (i === 0 ? input.describe() : `set.Append(${input.describe()})`)).join(' | ');
  }
}
