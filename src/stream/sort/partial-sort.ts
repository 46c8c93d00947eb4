import { compile } from '../../expression/compile.js';
import { eachRow, evaluate, evaluateAll } from '../../expression/context.js';
import type { Evaluator, Row, SortKey } from '../../expression/term.js';
import { isPromise } from '../../runtime/task.js';
import type { Execution } from '../execution.js';
import type { Operator, RowStream } from '../operator.js';
import { compileWindow, type RowWindow } from '../take.js';
import { comparator, describeKeys } from './ordering.js';
import { Runs } from './sort.js';

/**
 * Sorts rows that are already ordered by the leading keys. Whenever those keys change, the rows so far can be sorted
 * and yielded. So it holds few rows, and stops early under a LIMIT.
 */
export class PartialSort implements Operator {
  private readonly inputs: readonly Evaluator[];
  private readonly positions: ReturnType<typeof compileWindow> | undefined;

  constructor(
    private readonly input: Operator,
    private readonly keys: readonly SortKey[],
    /** The number of keys that the input is sorted by. */
    private readonly presorted: number,
    window: RowWindow | undefined,
  ) {
    this.inputs = keys.map((key) => compile(key.term));
    this.positions = window && compileWindow(window);
  }

  *run(execution: Execution, seed: Row): RowStream {
    const { inputs, keys } = this;
    const [compare, compareLeading] = [comparator(keys), comparator(keys.slice(0, this.presorted))];
    let wanted = this.positions ? (yield* evaluate(execution, this.positions, seed))[1] : Number.POSITIVE_INFINITY;
    let runs = new Runs(execution, compare, wanted);
    let previous: Row | undefined;
    function* flush(): RowStream {
      for (const entries of runs.merged()) {
        wanted -= entries.length;
        yield entries.map((entry) => entry[inputs.length] as Row);
        if (execution.pacer.due()) yield execution.pacer.pause();
      }
    }
    for (const batch of this.input.run(execution, seed)) {
      if (isPromise(batch)) {
        yield batch;
        continue;
      }
      const entries: Row[] = [];
      yield* eachRow(execution, batch, (row) => void entries.push([...evaluateAll(inputs, row, execution), row]));
      const last = entries[entries.length - 1];
      const finished = entries.findLastIndex((entry) => compareLeading(entry, last) !== 0) + 1;
      if (finished > 0 || (previous !== undefined && compareLeading(previous, last) !== 0)) {
        for (let i = 0; i < finished; i++) runs.add(entries[i]);
        yield* flush();
        if (wanted <= 0) return;
        runs = new Runs(execution, compare, wanted);
      }
      for (let i = finished; i < entries.length; i++) runs.add(entries[i]);
      if (runs.bytes > execution.limits.workMemory) yield* runs.spill();
      previous = last;
    }
    yield* flush();
  }

  describe(): string {
    return `${this.input.describe()} | rows.PartialSort(${describeKeys(this.keys)})`;
  }
}
