import { sizeOf } from '../document/size.js';
import type { HashKey } from '../encoding/key.js';
import type { Row, SortKey, Term } from '../expression/term.js';
import { limitError } from '../runtime/limits.js';
import { shortcut } from '../runtime/shortcuts.js';
import { isPromise } from '../runtime/task.js';
import type { Execution } from './execution.js';
import { compileIdentity } from './group/distinct.js';
import { BATCH_ROWS, type FastPath, inBatches, type Operator, type RowStream } from './operator.js';
import { RowHeap } from './sort/row-heap.js';

const FAST_STEP = shortcut('fast step of a recursion');
/**
 * A step over more rows than this uses the general way: generators cost little by comparison, and it may need to pause.
 */
const MOST_FAST_ROWS = 16;

/** What a recursive query reads when it names itself: the rows produced by its previous step. */
export class WorkingTable implements Operator {
  constructor(readonly name: string) {}

  readonly fastPath: FastPath = (execution) => {
    const rows = execution.memo.get(this) as Row[];
    return rows.length > MOST_FAST_ROWS ? undefined : rows.slice();
  };

  run(execution: Execution): RowStream {
    return inBatches(execution, execution.memo.get(this) as Row[]);
  }

  describe(): string {
    return `rows.Emit(${JSON.stringify(this.name)})`;
  }
}

/** WITH RECURSIVE. Rows are yielded as they are produced, so a LIMIT can stop an otherwise endless recursion. */
export class Recurse implements Operator {
  private readonly identity: ReturnType<typeof compileIdentity> | undefined;

  constructor(
    private readonly anchor: Operator,
    private readonly step: Operator,
    private readonly working: WorkingTable,
    /** For UNION without ALL, the terms that decide whether two rows are duplicates. */
    terms: readonly Term[] | undefined,
    /** If set, rows wait in a priority queue and each step reads only the first of them. */
    private readonly order?: readonly SortKey[],
  ) {
    this.identity = terms && compileIdentity(terms);
  }

  *run(execution: Execution, seed: Row): RowStream {
    const { limits, pacer } = execution;
    const what = `the recursive query "${this.working.name}"`;
    const [seen, keyOf] = [new Set<HashKey>(), this.identity?.(execution)];
    let [count, bytes] = [0, 0];
    const queue = this.order && new RowHeap(this.order, execution);
    for (let depth = 0; ; depth++) {
      let made: Row[] = [];
      const source = depth === 0 ? this.anchor : this.step;
      const found = source.fastPath !== undefined && FAST_STEP.take() ? source.fastPath(execution, seed) : undefined;
      for (const batch of found === undefined ? source.run(execution, seed) : [found]) {
        if (isPromise(batch)) {
          yield batch;
          continue;
        }
        for (const row of batch) {
          if (keyOf !== undefined && seen.size === seen.add(keyOf(row)).size) continue;
          made.push(row);
          bytes += sizeOf(row);
        }
        if (count + made.length > limits.recursionRows)
          throw limitError(limits, 'recursionRows', `${what} produces too many rows; does it ever end?`);
        execution.requireRoom(bytes, what);
      }
      count += made.length;
      if (queue !== undefined) {
        for (const row of made) queue.add(row);
        const next = queue.takeFirst();
        made = next === undefined ? [] : [next];
      }
      if (made.length === 0) return;
      if (queue === undefined && depth > limits.recursionDepth)
        throw limitError(limits, 'recursionDepth', `${what} takes too many steps; does it ever end?`);
      if (made.length > BATCH_ROWS) yield* inBatches(execution, made);
      else yield made.slice();
      if (pacer.due()) yield pacer.pause();
      execution.memo.set(this.working, made);
    }
  }

  describe(): string {
    return `${this.anchor.describe()} | set.Recurse${this.identity ? '' : 'All'}(${this.step.describe()})`;
  }
}
