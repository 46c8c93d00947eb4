import { compile } from '../expression/compile.js';
import { eachRow, evaluateAll } from '../expression/context.js';
import { describeTerms } from '../expression/describe.js';
import { type Evaluator, isImmediate, type Row, type Term } from '../expression/term.js';
import { isPromise } from '../runtime/task.js';
import type { Execution } from './execution.js';
import type { FastPath, Operator, RowStream } from './operator.js';

/** The top of a SELECT. It starts its input with a `blank` working row, and turns working rows into result rows. */
export class Project implements Operator {
  readonly fastPath: FastPath | undefined;
  private readonly inputs: readonly Evaluator[];

  constructor(
    private readonly input: Operator,
    private readonly terms: readonly Term[],
    private readonly blank: Row,
  ) {
    this.inputs = terms.map(compile);
    const { fastPath } = input;
    if (fastPath === undefined || !terms.every(isImmediate)) return;
    this.fastPath = (execution, _seed, most) => {
      const rows = fastPath(execution, blank, most);
      if (rows === undefined) return undefined;
      for (let i = 0; i < rows.length; i++) rows[i] = evaluateAll(this.inputs, rows[i], execution);
      return rows;
    };
  }

  *run(execution: Execution): RowStream {
    const { inputs } = this;
    for (const batch of this.input.run(execution, this.blank)) {
      if (isPromise(batch)) {
        yield batch;
        continue;
      }
      const rows: Row[] = [];
      yield* eachRow(execution, batch, (row) => void rows.push(evaluateAll(inputs, row, execution)));
      yield rows;
    }
  }

  describe(): string {
    const terms = describeTerms(this.terms);
    return this.input.describe() + (terms === '*' || terms === '' ? '' : ` | rows.Project(${terms})`);
  }
}
