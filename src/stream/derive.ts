import type { Row } from '../expression/term.js';
import { isPromise } from '../runtime/task.js';
import type { Execution } from './execution.js';
import type { Operator, RowStream } from './operator.js';

/** A query used as a table: each of its rows goes, whole, into one slot of a working row. */
export class Derive implements Operator {
  constructor(
    private readonly input: Operator,
    private readonly slot: number,
  ) {}

  *run(execution: Execution, seed: Row): RowStream {
    for (const batch of this.input.run(execution, [])) {
      yield isPromise(batch) ? batch : batch.map((columns) => seed.with(this.slot, columns));
    }
  }

  describe(): string {
    return this.input.describe();
  }
}
