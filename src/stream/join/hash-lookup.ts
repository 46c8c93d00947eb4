import type { HashKey } from '../../encoding/key.js';
import { eachRow, evaluate, type Row } from '../../expression/context.js';
import { describeTerms } from '../../expression/describe.js';
import type { Term } from '../../expression/term.js';
import { isPromise, type Task } from '../../runtime/task.js';
import type { Chunk } from '../../storage/spill.js';
import type { Execution } from '../execution.js';
import { BATCH_ROWS, copyRow, drain, inBatches, type Operator, type RowStream } from '../operator.js';
import { bucketOf, hashKeySize, PARTITIONS, Partitions, RowSizeEstimator } from '../row-buffer.js';
import { compileKey } from './hash-join.js';

/** Hashing a table costs about as much as scanning it this many times, and a scan may stop at its first match. */
const SCANS_BEFORE_HASHING = 3;
/** Rows on disk are kept in buckets of about this many, so that a lookup reads little more than it needs. */
const BUCKET_ROWS = 32;

/** Returns the rows that have a key, and possibly some others. */
type Lookup = (key: HashKey) => RowStream;

/**
 * Replaces the table scan of a correlated subquery, which runs once per outer row. The first few runs scan the table.
 * Later runs look up the outer row's key in a hash table that is kept for the rest of the statement.
 */
export class HashLookup implements Operator {
  private readonly outerKey: ReturnType<typeof compileKey>;
  private readonly ownKey: ReturnType<typeof compileKey>;

  /** `input` must return the same rows on every run. Equal hash keys do not prove a match, so a filter must follow. */
  constructor(
    private readonly input: Operator,
    private readonly slots: readonly number[],
    private readonly keys: readonly (readonly [outer: Term, own: Term])[],
    private readonly scan: Operator,
  ) {
    this.outerKey = compileKey(keys.map(([outer]) => outer));
    this.ownKey = compileKey(keys.map(([, own]) => own));
  }

  *run(execution: Execution, seed: Row): RowStream {
    let lookup = (execution.memo.get(this) as Lookup | number | undefined) ?? 0;
    if (typeof lookup === 'number' && lookup < SCANS_BEFORE_HASHING) {
      execution.memo.set(this, lookup + 1);
      return yield* this.scan.run(execution, seed);
    }
    if (typeof lookup === 'number') {
      lookup = yield* this.build(execution, seed);
      execution.memo.set(this, lookup);
    }
    const key = yield* evaluate(execution, (row) => this.outerKey(row, execution), seed);
    for (const batch of key === undefined ? [] : lookup(key))
      yield isPromise(batch) ? batch : batch.map((cells) => this.place(cells, seed));
  }

  private place(cells: Row, seed: Row): Row {
    const row = copyRow(seed);
    for (let i = 0; i < this.slots.length; i++) row[this.slots[i]] = cells[i];
    return row;
  }

  private *build(execution: Execution, seed: Row): Task<Lookup> {
    const table = new Map<HashKey, Row[]>();
    const estimator = new RowSizeEstimator();
    let [bytes, count] = [0, 0];
    let parts: Partitions | undefined;
    const add = (row: Row): void => {
      const key = this.ownKey(row, execution);
      if (key === undefined) return;
      const cells = this.slots.map((slot) => row[slot]);
      count++;
      if (bytes > execution.limits.workMemory) {
        parts ??= new Partitions(execution, 0);
        parts.add(key, [...cells, key]);
        return;
      }
      if (table.get(key)?.push(cells) === undefined) table.set(key, [cells]);
      bytes += estimator.estimate(cells) + hashKeySize(key);
    };
    yield* drain(this.input.run(execution, seed), (batch) => eachRow(execution, batch, add));
    const onDisk = parts && (yield* toBuckets(execution, parts, count));
    return function* (key) {
      yield* inBatches(execution, table.get(key) ?? []);
      if (onDisk !== undefined) yield* onDisk(key);
    };
  }

  describe(): string {
    const on = this.keys.map(([outer, own]) => describeTerms([own, outer], ' = ')).join(' AND ');
    return `join.HashLookup(${this.input.describe()}, ${on})`;
  }
}

/**
 * Rewrites spilled partitions as small buckets, and returns their lookup function. The last value of each row is its
 * key.
 */
function* toBuckets(execution: Execution, { parts }: Partitions, count: number): Task<Lookup> {
  const { spillFile, limits } = execution;
  const perPart = Math.ceil(count / PARTITIONS / BUCKET_ROWS);
  const numberOf = (key: HashKey): number => (bucketOf(key, 0) % PARTITIONS) * perPart + (bucketOf(key, 1) % perPart);
  const chunks = new Map<number, Chunk[]>();
  const buckets = new Map<number, Row[]>();
  const estimator = new RowSizeEstimator();
  let bytes = 0;
  const flush = (): void => {
    for (const [number, rows] of buckets) {
      const written = chunks.get(number) ?? [];
      for (let from = 0; from < rows.length; from += BATCH_ROWS)
        written.push(spillFile.write(rows.slice(from, from + BATCH_ROWS)));
      chunks.set(number, written);
    }
    buckets.clear();
    bytes = 0;
  };
  const add = (row: Row): void => {
    const number = numberOf(row.at(-1) as HashKey);
    if (buckets.get(number)?.push(row) === undefined) buckets.set(number, [row]);
    bytes += estimator.estimate(row);
    if (bytes > limits.workMemory) flush();
  };
  for (const part of parts) {
    yield* drain(part.stream(), (batch) => eachRow(execution, batch, add));
    flush();
  }
  return function* (key) {
    for (const chunk of chunks.get(numberOf(key)) ?? [])
      yield* inBatches(
        execution,
        spillFile.read(chunk).filter((row) => row.at(-1) === key),
      );
  };
}
