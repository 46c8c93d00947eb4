/** Removes duplicate rows: with a hash set for input in any order, or by comparing neighbours for ordered input. */

import { compareValues } from '../../document/compare.js';
import type { Value } from '../../document/value.js';
import { type HashKey, hashKey, hashKeyOfAll } from '../../encoding/key.js';
import { compile } from '../../expression/compile.js';
import { type Evaluator, eachRow, evaluateAll } from '../../expression/context.js';
import { describeTerms } from '../../expression/describe.js';
import type { Row, Term } from '../../expression/term.js';
import { isPromise } from '../../runtime/task.js';
import type { Execution } from '../execution.js';
import type { Operator, RowStream } from '../operator.js';
import { hashKeySize, Partitions } from '../row-buffer.js';

/**
 * Admits the first row of each key. Once memory is full, rows with new keys are spilled, and `rest` returns them later.
 */
export class Deduplicator {
  private readonly seen = new Set<HashKey>();
  private bytes = 0;
  private overflow: Partitions | undefined;

  constructor(
    private readonly execution: Execution,
    private readonly keyOf: (row: Row) => HashKey,
    private readonly level = 0,
    /** Never spill, so that the rows stay in order. */
    private readonly keepsOrder = false,
  ) {}

  readonly admits = (row: Row): boolean => {
    const key = this.keyOf(row);
    if (this.seen.has(key)) return false;
    if (this.keepsOrder) this.execution.requireRoom(this.bytes, 'DISTINCT');
    else if (this.bytes > this.execution.limits.workMemory) {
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

/** Compiles the hash key that decides whether two rows are duplicates. The terms must never wait. */
export function compileIdentity(terms: readonly Term[]): (execution: Execution) => (row: Row) => HashKey {
  const inputs = terms.map(compile);
  return (execution) =>
    inputs.length === 1
      ? (row) => hashKey(inputs[0](row, execution))
      : (row) => hashKeyOfAll(evaluateAll(inputs, row, execution));
}

/** Keeps the first of each set of rows that are equal in the terms. */
export class Distinct implements Operator {
  private readonly identity: ReturnType<typeof compileIdentity>;

  constructor(
    private readonly input: Operator,
    terms: readonly Term[],
    private readonly keepsOrder = false,
  ) {
    this.identity = compileIdentity(terms);
  }

  run(execution: Execution, seed: Row): RowStream {
    return new Deduplicator(execution, this.identity(execution), 0, this.keepsOrder).filter(
      this.input.run(execution, seed),
    );
  }

  describe(): string {
    return `${this.input.describe()} | rows.Distinct()`;
  }
}

/** DISTINCT ON, or a DISTINCT of ordered input. Rows that are equal in the terms must be adjacent. */
export class FirstOfEach implements Operator {
  private readonly inputs: readonly Evaluator[];

  constructor(
    private readonly input: Operator,
    private readonly terms: readonly Term[],
  ) {
    this.inputs = terms.map(compile);
  }

  *run(execution: Execution, seed: Row): RowStream {
    let last: Value[] | undefined;
    for (const batch of this.input.run(execution, seed)) {
      if (isPromise(batch)) {
        yield batch;
        continue;
      }
      const kept: Row[] = [];
      yield* eachRow(execution, batch, (row) => {
        const values = evaluateAll(this.inputs, row, execution);
        if (last === undefined || compareValues(values, last) !== 0) kept.push(row);
        last = values;
      });
      if (kept.length > 0) yield kept;
    }
  }

  describe(): string {
    return `${this.input.describe()} | rows.DistinctOn(${describeTerms(this.terms)})`;
  }
}
