import { compilePredicate, type Predicate } from '../expression/compile.js';
import { eachRow } from '../expression/context.js';
import { describeTerms } from '../expression/describe.js';
import type { Row, Term } from '../expression/term.js';
import { isPromise } from '../runtime/task.js';
import type { Execution } from './execution.js';
import type { Operator, RowStream } from './operator.js';

export class Filter implements Operator {
  private readonly test: Predicate;

  /** `rechecks` are conditions that a scan's bounds stand for. They are tested too, but not shown. */
  constructor(
    private readonly input: Operator,
    private readonly conditions: readonly Term[],
    rechecks: readonly Term[] = [],
  ) {
    this.test = compilePredicate([...rechecks, ...conditions]);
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
      this.input.describe() +
      (this.conditions.length === 0 ? '' : ` | rows.Filter(${describeTerms(this.conditions, ' AND ')})`)
    );
  }
}
