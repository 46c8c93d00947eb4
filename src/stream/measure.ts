import type { Row } from '../expression/term.js';
import { isPromise } from '../runtime/task.js';
import type { Execution } from './execution.js';
import type { Operator, RowStream } from './operator.js';

/** For EXPLAIN ANALYZE: counts an operator's rows and its time, which includes that of its inputs. */
export class Measure implements Operator {
  private runs = 0;
  private rows = 0;
  private milliseconds = 0;

  constructor(private readonly input: Operator) {}

  *run(execution: Execution, seed: Row): RowStream {
    this.runs++;
    let since = performance.now();
    for (const batch of this.input.run(execution, seed)) {
      if (isPromise(batch)) {
        yield batch;
        continue;
      }
      this.rows += batch.length;
      this.milliseconds += performance.now() - since;
      yield batch;
      since = performance.now();
    }
    this.milliseconds += performance.now() - since;
  }

  describe(): string {
    // An operator that shows nothing of its own gives its figures in place of its input's.
    const plan = this.input.describe().replace(/ \{rows=\d+(?: runs=\d+)? time=[\d.]+ms\}$/, '');
    return `${plan} {rows=${this.rows}${this.runs === 1 ? '' : ` runs=${this.runs}`} time=${this.milliseconds.toFixed(3)}ms}`;
  }
}
