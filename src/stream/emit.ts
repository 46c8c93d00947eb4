import { compile } from '../expression/compile.js';
import { eachRow, evaluateAll } from '../expression/context.js';
import { describeTerms } from '../expression/describe.js';
import { type Evaluator, isImmediate, type Row, type Term } from '../expression/term.js';
import type { Execution } from './execution.js';
import type { FastPath, Operator, RowStream } from './operator.js';
import { BATCH_ROWS } from './operator.js';

/** The rows of VALUES. `blank` is the working row that their terms are evaluated on. */
export class Emit implements Operator {
  readonly fastPath: FastPath | undefined;
  private readonly batches: Evaluator[][][] = [];

  constructor(
    private readonly rows: readonly (readonly Term[])[],
    private readonly blank: Row,
  ) {
    for (let i = 0; i < rows.length; i += BATCH_ROWS)
      this.batches.push(rows.slice(i, i + BATCH_ROWS).map((row) => row.map(compile)));
    if (rows.length > 1 || !rows[0].every(isImmediate)) return;
    const [[inputs]] = this.batches;
    this.fastPath = (execution) => [evaluateAll(inputs, blank.slice(), execution)];
  }

  *run(execution: Execution): RowStream {
    const working = this.blank.slice();
    for (const batch of this.batches) {
      if (batch !== this.batches[0] && execution.pacer.due()) yield execution.pacer.pause();
      const rows: Row[] = [];
      yield* eachRow(execution, batch, (inputs) => void rows.push(evaluateAll(inputs, working, execution)));
      yield rows;
    }
  }

  describe(): string {
    const shown = this.rows.slice(0, 3).map((row) => `(${describeTerms(row)})`);
    return `rows.Emit(${shown.join(', ')}${this.rows.length > 3 ? `, and ${this.rows.length - 3} more` : ''})`;
  }
}

/** The one row of a SELECT without FROM. */
export class SingleRow implements Operator {
  *run(_: Execution, seed: Row): RowStream {
    yield [seed.slice()];
  }

  describe(): string {
    return 'rows.Emit()';
  }
}
