import type { Value } from '../document/value.js';
import { vectorToArray } from '../document/vector.js';
import { compile } from '../expression/compile.js';
import { evaluate, evaluateAll } from '../expression/context.js';
import { describeTerms } from '../expression/describe.js';
import { seriesOf } from '../expression/functions/series.js';
import type { Application, Evaluator, Row, Term } from '../expression/term.js';
import type { Execution } from './execution.js';
import type { Operator, RowStream } from './operator.js';
import { BATCH_ROWS } from './operator.js';

/**
 * Produces a row for each element of an array or vector, with its 1-based position in the next slot. Any other value
 * produces no rows. A series is generated lazily, so it may be of any length.
 */
export class Unnest implements Operator {
  private readonly input: Evaluator;
  private readonly series: ReturnType<typeof seriesOf>;

  constructor(
    private readonly array: Term,
    private readonly slot: number,
  ) {
    this.series = seriesOf(array);
    const inputs = this.series && (array as Application).operands.map(compile);
    this.input = inputs ? (row, context) => evaluateAll(inputs, row, context) : compile(array);
  }

  *run(execution: Execution, seed: Row): RowStream {
    const value = yield* evaluate(execution, this.input, seed);
    const given = value instanceof Float32Array ? vectorToArray(value) : value;
    if (!Array.isArray(given)) return;
    const elements: Iterable<Value> = this.series?.(given) ?? given;
    let [rows, count]: [Row[], number] = [[], 0];
    for (const element of elements) {
      const row = seed.slice();
      row[this.slot] = element;
      row[this.slot + 1] = ++count;
      if (rows.push(row) < BATCH_ROWS) continue;
      yield rows;
      rows = [];
      if (execution.pacer.due()) yield execution.pacer.pause();
    }
    if (rows.length > 0) yield rows;
  }

  describe(): string {
    return `rows.Emit(UNNEST(${describeTerms([this.array])}))`;
  }
}
