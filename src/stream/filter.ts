import { compilePredicate, type Predicate } from '../expression/compile.js';
import { eachRow } from '../expression/context.js';
import { describeTerms } from '../expression/describe.js';
import type { Row, Term } from '../expression/term.js';
import { isPromise } from '../runtime/task.js';
import type { Execution } from './execution.js';
import type { Operator, RowStream } from './operator.js';

export class Filter implements Operator {
  private readonly test: Predicate;

  /** EXPLAIN shows only the `shown` conditions. It leaves out those that the bounds of a scan stand for. */
  constructor(
    private readonly input: Operator,
    conditions: readonly Term[],
    private readonly shown = conditions,
  ) {
    this.test = compilePredicate(conditions);
  }

  *run(execution: Execution, seed: Row): RowStream {
    const { test } = this;
    for (const batch of this.input.run(execution, seed)) {
      if (isPromise(batch)) {
        yield batch;
        continue;
      }
      const kept: Row[] = [];
      yield* eachRow(execution, batch, (row) => {
        if (test(row, execution)) kept.push(row);
      });
      if (kept.length > 0) yield kept;
    }
  }

  describe(): string {
    return (
      this.input.describe() + (this.shown.length === 0 ? '' : ` | rows.Filter(${describeTerms(this.shown, ' AND ')})`)
    );
  }
}
