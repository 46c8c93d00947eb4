import type { Row } from '../../expression/term.js';
import { isPromise } from '../../runtime/task.js';
import type { Execution } from '../execution.js';
import { BATCH_ROWS, type Operator, type RowStream } from '../operator.js';

/** Runs its right side once for each left row: a search of a key, or an UNNEST. */
export class LookupJoin implements Operator {
  constructor(
    private readonly left: Operator,
    private readonly right: Operator,
    private readonly keepsLeft: boolean,
  ) {}

  *run(execution: Execution, seed: Row): RowStream {
    for (const batch of this.left.run(execution, seed)) {
      if (isPromise(batch)) {
        yield batch;
        continue;
      }
      let joined: Row[] = [];
      for (const row of batch) {
        let matched = false;
        for (const matches of this.right.run(execution, row)) {
          if (isPromise(matches)) {
            yield matches;
            continue;
          }
          matched = true;
          joined.push(...matches);
          if (joined.length < BATCH_ROWS) continue;
          yield joined;
          joined = [];
        }
        if (!matched && this.keepsLeft) joined.push(row);
        if (execution.pacer.due()) yield execution.pacer.pause();
      }
      if (joined.length > 0) yield joined;
    }
  }

  describe(): string {
    return `${this.left.describe()} | join.${this.keepsLeft ? 'Left' : ''}Lookup(${this.right.describe()})`;
  }
}
