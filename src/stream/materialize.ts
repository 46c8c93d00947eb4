import type { Row } from '../expression/term.js';
import type { Execution } from './execution.js';
import { drain, type Operator, type RowStream } from './operator.js';
import { RowBuffer } from './row-buffer.js';

/** A common table that runs once per statement. Its rows are buffered for all its readers. */
export class Materialize implements Operator {
  private described = false;

  constructor(
    private readonly input: Operator,
    private readonly name: string,
  ) {}

  *run(execution: Execution): RowStream {
    let buffer = execution.memo.get(this) as RowBuffer | undefined;
    if (buffer === undefined) {
      const filling = new RowBuffer(execution, execution.limits.workMemory / 8);
      yield* drain(this.input.run(execution, []), (batch) => void batch.forEach((row: Row) => void filling.push(row)));
      execution.memo.set(this, filling);
      buffer = filling;
    }
    yield* buffer.stream();
  }

  describe(): string {
    const name = JSON.stringify(this.name);
    if (this.described) return `rows.Emit(${name})`;
    this.described = true;
    return `${this.input.describe()} | rows.Keep(${name})`;
  }
}
