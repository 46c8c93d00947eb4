import type { Row } from '../expression/term.js';
import { isPromise } from '../runtime/task.js';
import type { Execution } from './execution.js';
import type { FoldTarget } from './group/fold-target.js';
import type { Operator, RowStream } from './operator.js';

/** Counts an operator's rows and time for EXPLAIN ANALYZE. The time includes the operator's inputs. */
export class Measure implements Operator {
  runs = 0;
  rows = 0;
  /** The rows and index entries decoded, whether or not they passed a filter. */
  rowsRead = 0;
  milliseconds = 0;

  /** For a scan that tests conditions itself, `filter` is the text that EXPLAIN prints for that test. */
  constructor(
    private readonly input: Operator,
    private readonly filter?: string,
  ) {}

  run(execution: Execution, seed: Row): RowStream {
    return this.measure(execution, this.input.run(execution, seed));
  }

  runFrom(execution: Execution, seed: Row, count: number): RowStream | undefined {
    const stream = this.input.runFrom?.(execution, seed, count);
    return stream && this.measure(execution, stream);
  }

  *runInto(execution: Execution, seed: Row, target: FoldTarget): RowStream {
    const add = (row: Row): void => {
      this.rows++;
      target.add(row);
    };
    const counted: FoldTarget = { folding: target.folding, folded: 0, add, groupOf: (keys) => target.groupOf?.(keys) };
    yield* this.measure(execution, this.input.runInto?.(execution, seed, counted) ?? this.input.run(execution, seed));
    this.rows += counted.folded;
  }

  private *measure(execution: Execution, stream: RowStream): RowStream {
    this.runs++;
    let [since, readBefore] = [performance.now(), execution.rowsRead];
    const record = (): void => {
      this.milliseconds += performance.now() - since;
      this.rowsRead += execution.rowsRead - readBefore;
    };
    for (const batch of stream) {
      if (isPromise(batch)) {
        yield batch;
        continue;
      }
      this.rows += batch.length;
      record();
      yield batch;
      [since, readBefore] = [performance.now(), execution.rowsRead];
    }
    record();
  }

  describe(): string {
    // If the operator prints nothing itself, its figures replace those of its input.
    const plan = this.input.describe().replace(/ \{rows=\d+(?: runs=\d+)? time=[\d.]+ms\}$/, '');
    if (this.filter === undefined || !plan.endsWith(this.filter)) return `${plan} ${this.figures(this.rows)}`;
    return `${plan.slice(0, -this.filter.length)} ${this.figures(this.rowsRead)}${this.filter} ${this.figures(this.rows)}`;
  }

  private figures(rows: number): string {
    return `{rows=${rows}${this.runs === 1 ? '' : ` runs=${this.runs}`} time=${this.milliseconds.toFixed(3)}ms}`;
  }
}
