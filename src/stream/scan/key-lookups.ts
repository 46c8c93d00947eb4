import type { Table } from '../../catalog/table.js';
import type { ScanDescription } from '../../codegen/scan-loop.js';
import type { Value } from '../../document/value.js';
import type { Predicate } from '../../expression/compile.js';
import type { Row } from '../../expression/context.js';
import type { Index, KeyRange, RangeSearch, RowSearch } from '../../indexes/index.js';
import { shortcut } from '../../runtime/shortcuts.js';
import type { Wait } from '../../runtime/task.js';
import type { Execution } from '../execution.js';
import { BATCH_ROWS, copyRow } from '../operator.js';

const KEYS_TOGETHER = shortcut('keys looked up together');

/** Batches start this small and grow, since the reader may need only the first few rows. */
const FIRST_BATCH = 16;

interface SearchedTable extends ScanDescription {
  readonly table: Table;
  readonly index: Index | undefined;
  readonly search: RangeSearch | RowSearch | undefined;
}

/** Reads many rows by primary key at once. It never waits: if the rows are not cached, the scan reads them instead. */
export class KeyLookups {
  /** `accepts` tests the conditions and the filters of the scan. */
  constructor(
    private readonly scan: SearchedTable,
    private readonly accepts: Predicate | undefined,
  ) {}

  /** Returns the document for each key, or `undefined` instead of a list if the keys must be read one by one. */
  peek({ reader }: Execution, keys: readonly string[]): (Value | undefined)[] | undefined {
    const { table, fields } = this.scan;
    const documents = KEYS_TOGETHER.enabled ? reader.peekKeys(table.space, keys, fields) : undefined;
    return documents !== undefined && KEYS_TOGETHER.take() ? documents : undefined;
  }

  /** See `Operator.lookUpEach`. */
  forSeeds(execution: Execution, seeds: readonly Row[]): (Row | undefined)[] | undefined {
    const { index, search } = this.scan;
    if (index !== undefined || search === undefined || 'pointers' in search) return undefined;
    const keys: string[] = new Array(seeds.length);
    for (let i = 0; i < seeds.length; i++) {
      const key = search.exactKey?.(seeds[i], execution);
      if (key === undefined) return undefined;
      keys[i] = key;
    }
    return this.peek(execution, keys)?.map((document, i) => this.rowOf(execution, seeds[i], keys[i], document));
  }

  /** Reads leading ranges for as long as each is a single key. Returns the number of ranges read. */
  *inRanges(execution: Execution, seed: Row, ranges: readonly KeyRange[]): Generator<Row[] | Wait, number, void> {
    let done = 0;
    for (let size = FIRST_BATCH; done < ranges.length; size = Math.min(2 * size, BATCH_ROWS)) {
      const some = ranges.slice(done, done + size);
      const keys = some.map(({ start }) => start);
      const documents = some.every(({ exact }) => exact) ? this.peek(execution, keys) : undefined;
      if (documents === undefined) break;
      done += keys.length;
      const rows = documents
        .map((document, i) => this.rowOf(execution, seed, keys[i], document))
        .filter((row) => row !== undefined);
      if (rows.length > 0) yield rows;
      if (execution.pacer.due()) yield execution.pacer.pause();
    }
    return done;
  }

  private rowOf(execution: Execution, seed: Row, key: string, document: Value | undefined): Row | undefined {
    execution.rowsRead++;
    if (document === undefined) return undefined;
    const { slot } = this.scan;
    const row = copyRow(seed);
    row[slot] = document;
    row[slot + 1] = key;
    return this.accepts === undefined || this.accepts(row, execution) ? row : undefined;
  }
}
