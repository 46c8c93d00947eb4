import { type HashKey, hashKeyOfAll } from '../encoding/key.js';
import type { Row } from '../expression/term.js';
import { isPromise } from '../runtime/task.js';
import type { Execution } from './execution.js';
import type { Operator, RowStream } from './operator.js';
import { hashKeySize, Partitions } from './row-buffer.js';

/** Lets the first row of each key through. Once memory is full, rows of unseen keys wait on disk for `rest`. */
export class Deduplicator {
  private readonly seen = new Set<HashKey>();
  private bytes = 0;
  private overflow: Partitions | undefined;

  constructor(
    private readonly execution: Execution,
    private readonly keyOf: (row: Row) => HashKey,
    private readonly level = 0,
  ) {}

  readonly admits = (row: Row): boolean => {
    const key = this.keyOf(row);
    if (this.seen.has(key)) return false;
    if (this.bytes > this.execution.limits.workMemory) {
      this.overflow ??= new Partitions(this.execution, this.level);
      this.overflow.add(key, row);
      return false;
    }
    this.seen.add(key);
    this.bytes += hashKeySize(key);
    return true;
  };

  *filter(rows: RowStream): RowStream {
    for (const batch of rows) {
      const kept = isPromise(batch) ? batch : batch.filter(this.admits);
      if (isPromise(kept) || kept.length > 0) yield kept;
    }
    yield* this.rest();
  }

  *rest(): RowStream {
    this.seen.clear();
    for (const part of this.overflow?.filled ?? [])
      yield* new Deduplicator(this.execution, this.keyOf, this.level + 1).filter(part.stream());
  }
}

/** Only the first `width` columns count. Any others are there for a sort. */
export class Distinct implements Operator {
  constructor(
    private readonly input: Operator,
    private readonly width: number,
  ) {}

  run(execution: Execution, seed: Row): RowStream {
    const keyOf = (row: Row): HashKey => hashKeyOfAll(row.length === this.width ? row : row.slice(0, this.width));
    return new Deduplicator(execution, keyOf).filter(this.input.run(execution, seed));
  }

  describe(): string {
    return `${this.input.describe()} | rows.Distinct()`;
  }
}
