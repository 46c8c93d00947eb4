import { compilePredicate, type Predicate } from '../expression/compile.js';
import { eachRow } from '../expression/context.js';
import { describeTerms } from '../expression/describe.js';
import type { Row, Term } from '../expression/term.js';
import { isPromise } from '../runtime/task.js';
import type { Execution } from './execution.js';
import type { FastPath, Operator, RowStream } from './operator.js';
import { suitsFastPath, withFastSubqueries } from './subquery.js';

/** A fast path cannot pause, so it gives up instead of running subqueries for more rows than this. */
const MOST_FAST_ROWS = 16;

export class FilterOperator implements Operator {
  readonly fastPath: FastPath | undefined;
  private readonly test: Predicate;

  /** EXPLAIN prints only the `shown` conditions, which leave out those enforced by the bounds of a scan. */
  constructor(
    private readonly input: Operator,
    conditions: readonly Term[],
    private readonly shown = conditions,
  ) {
    this.test = compilePredicate(conditions);
    const { fastPath } = input;
    if (fastPath === undefined || !conditions.every(suitsFastPath)) return;
    this.fastPath = withFastSubqueries((execution, seed) => {
      const rows = fastPath(execution, seed);
      if (rows === undefined || rows.length > MOST_FAST_ROWS) return undefined;
      return rows.filter((row) => this.test(row, execution));
    });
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
