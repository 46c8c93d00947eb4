import type { SystemTable } from '../../catalog/system-tables.js';
import type { Row } from '../../expression/term.js';
import type { Execution } from '../execution.js';
import { inBatches, type Operator, type RowStream } from '../operator.js';

export class SystemScan implements Operator {
  constructor(
    private readonly table: SystemTable,
    private readonly slot: number,
  ) {}

  *run(execution: Execution, seed: Row): RowStream {
    const documents = yield* this.table.rows(execution.catalog, execution.reader);
    yield* inBatches(
      execution,
      documents.map((document) => seed.with(this.slot, document)),
    );
  }

  describe(): string {
    return `table.Scan(${JSON.stringify(this.table.name)})`;
  }
}
