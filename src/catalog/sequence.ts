/**
 * Sequences. The position of a sequence is ordinary data, so drawing a value commits or rolls back with its
 * transaction. CACHE is accepted, and has no effect.
 */

import { fromBigInt, MAX_INTEGER, MIN_INTEGER, type Value } from '../document/value.js';
import { encodeKey } from '../encoding/key.js';
import { COUNTERS } from '../encoding/spaces.js';
import { foldName } from '../parser/keywords.js';
import { printStatement } from '../parser/print/print-statement.js';
import type { CreateSequence } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { type Task, wait } from '../runtime/task.js';
import type { Reader } from '../storage/reader.js';
import type { StorageTransaction } from '../storage/transaction.js';

/** The definition of a sequence. Its methods read and write the position through a transaction. */
export class Sequence {
  readonly name: string;
  readonly sql: string;
  readonly positionKey: string;
  readonly increment: bigint;
  readonly min: bigint;
  readonly max: bigint;
  readonly start: bigint;
  readonly cycle: boolean;

  constructor({ name, increment = 1n, min, max, start, cache = 1n, cycle = false }: CreateSequence) {
    const [lowest, highest] = increment > 0n ? [1n, MAX_INTEGER] : [MIN_INTEGER, -1n];
    this.name = name;
    this.positionKey = COUNTERS + encodeKey(foldName(name));
    this.increment = increment;
    this.min = min ?? lowest;
    this.max = max ?? highest;
    this.start = start ?? this.first;
    this.cycle = cycle;
    if (increment === 0n) throw new GenmaiError('MISUSE', 'the INCREMENT of a sequence cannot be zero');
    if (cache < 0n) throw new GenmaiError('MISUSE', 'the CACHE of a sequence cannot be negative');
    if (!this.holds(this.start))
      throw new GenmaiError(
        'MISUSE',
        `a sequence must start between its MINVALUE, ${this.min}, and its MAXVALUE, ${this.max}`,
      );

    const unless = (value: bigint, usual: bigint): bigint | undefined => (value === usual ? undefined : value);
    this.sql = printStatement({
      kind: 'createSequence',
      name,
      cycle,
      increment: unless(increment, 1n),
      min: unless(this.min, lowest),
      max: unless(this.max, highest),
      start: unless(this.start, this.first),
      cache: unless(cache, 1n),
    });
  }

  /** The last value drawn, or NULL. */
  *position(reader: Reader): Task<Value> {
    return (yield* wait(reader.record(this.positionKey))) ?? null;
  }

  *next(transaction: StorageTransaction): Task<Value> {
    const last = yield* this.position(transaction);
    const next = last === null ? this.start : BigInt(last as number | bigint) + this.increment;
    return this.moveTo(transaction, this.cycle && !this.holds(next) ? this.first : next);
  }

  moveTo(transaction: StorageTransaction, value: bigint): Value {
    if (!this.holds(value))
      throw new GenmaiError(
        'LIMIT',
        `the sequence "${this.name}" runs from ${this.min} to ${this.max}, and cannot give ${value}`,
      );
    transaction.setRecord(this.positionKey, fromBigInt(value));
    return fromBigInt(value);
  }

  /**
   * The position to store so that the next draw returns `value`, or `undefined` if `value` is the first in the range.
   */
  before(value: bigint): bigint | undefined {
    return this.holds(value - this.increment) ? value - this.increment : undefined;
  }

  private get first(): bigint {
    return this.increment > 0n ? this.min : this.max;
  }

  private holds(value: bigint): boolean {
    return value >= this.min && value <= this.max;
  }
}
