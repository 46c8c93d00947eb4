import { sizeOf } from '../../document/size.js';
import type { HashKey } from '../../encoding/key.js';
import { eachRow } from '../../expression/context.js';
import type { Row, Term } from '../../expression/term.js';
import type { Execution } from '../execution.js';
import { BATCH_ROWS, drain, type Operator, type RowStream } from '../operator.js';
import { hashKeySize, Partitions } from '../row-buffer.js';
import { compileIdentity } from './distinct.js';

interface Tally {
  readonly row: Row;
  left: number;
  right: number;
}

/**
 * INTERSECT and EXCEPT. Counts how many times each distinct left row occurs on each side, then emits the right number
 * of copies. Rows that do not fit in memory are partitioned by key and compared afterwards.
 */
export class SetDifference implements Operator {
  private readonly identity: ReturnType<typeof compileIdentity>;

  constructor(
    private readonly left: Operator,
    private readonly right: Operator,
    private readonly operator: 'INTERSECT' | 'EXCEPT',
    private readonly all: boolean,
    columns: readonly Term[],
  ) {
    this.identity = compileIdentity(columns);
  }

  run(execution: Execution, seed: Row): RowStream {
    return this.compare(execution, this.left.run(execution, seed), this.right.run(execution, seed), 0);
  }

  private *compare(execution: Execution, left: RowStream, right: RowStream, level: number): RowStream {
    const tallies = new Map<HashKey, Tally>();
    const keyOf = this.identity(execution);
    let bytes = 0;
    let overflow: Record<'left' | 'right', Partitions> | undefined;
    const count = (side: 'left' | 'right', row: Row): void => {
      const key = keyOf(row);
      const tally = tallies.get(key);
      if (tally !== undefined) tally[side]++;
      else if (side === 'left' && bytes <= execution.limits.workMemory) {
        tallies.set(key, { row, left: 1, right: 0 });
        bytes += sizeOf(row) + hashKeySize(key);
      } else {
        if (side === 'left')
          overflow ??= { left: new Partitions(execution, level), right: new Partitions(execution, level) };
        overflow?.[side].add(key, row);
      }
    };
    yield* drain(left, (batch) => eachRow(execution, batch, (row) => count('left', row)));
    yield* drain(right, (batch) => eachRow(execution, batch, (row) => count('right', row)));

    let batch: Row[] = [];
    for (const tally of tallies.values()) {
      for (let copies = this.copiesOf(tally); copies > 0; copies--) {
        if (batch.push(tally.row.slice()) < BATCH_ROWS) continue;
        yield batch;
        batch = [];
        if (execution.pacer.due()) yield execution.pacer.pause();
      }
    }
    if (batch.length > 0) yield batch;
    tallies.clear();
    if (overflow === undefined) return;
    for (const [i, part] of overflow.left.parts.entries()) {
      if (!part.empty) yield* this.compare(execution, part.stream(), overflow.right.parts[i].stream(), level + 1);
    }
  }

  private copiesOf({ left, right }: Tally): number {
    const copies = this.all ? left : 1;
    return this.operator === 'INTERSECT' ? Math.min(copies, right) : copies - right;
  }

  describe(): string {
    return `${this.left.describe()} | set.${this.operator === 'INTERSECT' ? 'Intersect' : 'Except'}${this.all ? 'All' : ''}(${this.right.describe()})`;
  }
}
