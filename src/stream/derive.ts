import type { Row } from '../expression/term.js';
import { isPromise } from '../runtime/task.js';
import type { Execution } from './execution.js';
import type { Operator, RowStream } from './operator.js';

/** A query used as a table: each of its rows goes, whole, into one slot of a working row. */
export class Derive implements Operator {
  constructor(
    private readonly input: Operator,
    private readonly slot: number,
    /** For LATERAL: the number of the SELECT whose row the query reads. */
    private readonly within?: number,
  ) {}

  *run(execution: Execution, seed: Row): RowStream {
    const { within } = this;
    if (within !== undefined) execution.outer[within] = seed;
    for (const batch of this.input.run(execution, [])) {
      yield isPromise(batch) ? batch : batch.map((columns) => seed.with(this.slot, columns));
      // A subquery of the same SELECT may have put another row there meanwhile.
      if (within !== undefined) execution.outer[within] = seed;
    }
  }

  describe(): string {
    return this.input.describe();
  }
}
