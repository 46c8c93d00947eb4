import type { Folding } from '../../codegen/scan-loop.js';
import { compareValues } from '../../document/compare.js';
import { sizeOf } from '../../document/size.js';
import type { Value } from '../../document/value.js';
import { hashKey, hashKeyOfAll } from '../../encoding/key.js';
import { sharedCollation } from '../../expression/collation.js';
import { compile, compilePredicate, type Predicate } from '../../expression/compile.js';
import { eachRow, evaluateAll } from '../../expression/context.js';
import { describeTerms } from '../../expression/describe.js';
import type { AggregateDefinition, Fold } from '../../expression/functions/aggregates.js';
import { bounded } from '../../expression/operators.js';
import { type Evaluator, isImmediate, type Row, type SortKey, type Term } from '../../expression/term.js';
import type { Expression } from '../../parser/ast.js';
import { printExpression } from '../../parser/print/print-query.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { isPromise } from '../../runtime/task.js';
import type { Execution } from '../execution.js';
import { BATCH_ROWS, drain, type FastPath, type Operator, type RowStream } from '../operator.js';
import { Partitions, RowSizeEstimator } from '../row-buffer.js';
import { comparator } from '../sort/ordering.js';
import { Deduplicator } from './distinct.js';
import type { FoldTarget } from './fold-target.js';
import { KeyTuples } from './key-tuples.js';

const FAST_AGGREGATE = shortcut('fast aggregate');

export interface AggregateCall {
  readonly definition: AggregateDefinition;
  readonly operands: readonly Term[];
  readonly distinct: boolean;
  readonly orderBy: readonly SortKey[];
  readonly filter: Term | undefined;
  /** The slot of the group's row that holds the aggregate's state, and finally its result. */
  readonly slot: number;
  readonly source: Expression;
}

interface CompiledCall extends AggregateCall {
  readonly fold: Fold;
  readonly value: Evaluator;
  /** The second argument and the ORDER BY keys, for the few calls that have either. */
  readonly others: readonly Evaluator[] | undefined;
  readonly accepts: Predicate | undefined;
  /** The call has one argument that never waits, a fixed-size state, and no FILTER, DISTINCT or ORDER BY. */
  readonly simple: boolean;
}

function compileCall(call: AggregateCall): CompiledCall {
  const { definition, operands, orderBy, filter } = call;
  const others = [operands[1] ? compile(operands[1]) : () => null, ...orderBy.map((key) => compile(key.term))];
  const plain = operands.length === 1 && orderBy.length === 0;
  return {
    ...call,
    simple: plain && !filter && !call.distinct && !definition.grows && isImmediate(operands[0]),
    fold: definition.fold(operands),
    value: compile(operands[0]),
    others: plain ? undefined : others,
    accepts: filter && compilePredicate([filter]),
  };
}

/** DISTINCT may spill values to disk, which a fast path cannot wait for. */
function suitsFastPath({ distinct, operands, orderBy, filter }: AggregateCall): boolean {
  return !distinct && [...operands, ...orderBy.map((key) => key.term), ...(filter ? [filter] : [])].every(isImmediate);
}

/**
 * GROUP BY and aggregates. A group is represented by its first row, with each aggregate's state in an extra slot. The
 * terms above therefore read a group like any other working row.
 *
 * Groups are found through a hash table. Once memory is full, existing groups keep accumulating, while rows of new
 * groups are spilled to partitions that are grouped afterwards. If the input is ordered by group, see `groupInOrder`.
 */
export class AggregateOperator implements Operator {
  readonly fastPath: FastPath | undefined;
  private readonly compiled: readonly CompiledCall[];
  private readonly keys: readonly Evaluator[];
  private readonly folding: Folding | undefined;

  constructor(
    private readonly input: Operator,
    private readonly groupBy: readonly Term[],
    calls: readonly AggregateCall[],
    /** The rows of each group are adjacent in the input, and the keys never wait. */
    private readonly streams = false,
  ) {
    this.compiled = calls.map(compileCall);
    this.keys = groupBy.map(compile);
    const isSimple = this.compiled.every((call) => call.simple) && groupBy.every(isImmediate);
    const folded = this.compiled.map(({ operands, fold, slot }) => ({ operand: operands[0], fold, slot }));
    this.folding = isSimple ? { keys: groupBy, calls: folded } : undefined;
    const { fastPath } = input;
    if (fastPath === undefined || !groupBy.every(isImmediate) || !calls.every(suitsFastPath)) return;
    this.fastPath = (execution, seed, most) => {
      // With ordered groups and a LIMIT, the general way is better because it can stop early.
      if ((streams && most !== undefined) || !FAST_AGGREGATE.enabled) return undefined;
      const groups = this.startGroups(execution, seed, undefined);
      const rows = fastPath(execution, seed, undefined, streams ? undefined : this.targetFor(groups));
      if (rows === undefined || !FAST_AGGREGATE.take()) return undefined;
      for (let i = 0; i < rows.length; i++) groups.add(rows[i]);
      return groups.withResults(groups.rows);
    };
  }

  run(execution: Execution, seed: Row): RowStream {
    return this.streams
      ? this.groupInOrder(execution, this.input.run(execution, seed))
      : this.group(execution, undefined, seed, 0);
  }

  /** After each batch, every group but the last is complete and can be yielded. Few groups are held, so none spills. */
  private *groupInOrder(execution: Execution, rows: RowStream): RowStream {
    const hasKeys = (row: Row, keys: readonly Value[]): boolean =>
      this.keys.every((key, i) => compareValues(key(row, execution), keys[i]) === 0);
    let groups = new Groups(execution, this.compiled, this.keys, undefined);
    let previous: Value[] | undefined;
    for (const batch of rows) {
      if (isPromise(batch)) {
        yield batch;
        continue;
      }
      const last = batch[batch.length - 1];
      let rest = batch;
      if (previous === undefined || !hasKeys(last, previous)) {
        const keys = evaluateAll(this.keys, last, execution);
        rest = batch.splice(batch.findLastIndex((row) => !hasKeys(row, keys)) + 1);
        yield* eachRow(execution, batch, groups.add);
        yield* groups.finish();
        groups = new Groups(execution, this.compiled, this.keys, undefined);
        previous = keys;
      }
      yield* eachRow(execution, rest, groups.add);
    }
    yield* groups.finish();
  }

  /** Groups `spilled`, which is a spilled partition, or the operator's input if that is `undefined`. */
  private *group(execution: Execution, spilled: RowStream | undefined, seed: Row, level: number): RowStream {
    const { input } = this;
    const groups = this.startGroups(execution, seed, level);
    const target = this.targetFor(groups);
    const rows = spilled ?? (target && input.runInto?.(execution, seed, target)) ?? input.run(execution, seed);
    yield* drain(rows, (batch) => eachRow(execution, batch, groups.add));
    yield* groups.finish();
    for (const part of groups.overflow?.filled ?? []) yield* this.group(execution, part.stream(), seed, level + 1);
  }

  /** Without GROUP BY there is exactly one group, even if the input is empty. */
  private startGroups(execution: Execution, seed: Row, level: number | undefined): Groups {
    const groups = new Groups(execution, this.compiled, this.keys, level);
    if (this.keys.length === 0) groups.rows.push(seed.slice());
    return groups;
  }

  private targetFor({ add, groupOf }: Groups): FoldTarget | undefined {
    const { folding } = this;
    return folding && { folding, folded: 0, add, groupOf };
  }

  describe(): string {
    const parts = [
      this.groupBy.length > 0 && `by ${describeTerms(this.groupBy)}`,
      this.compiled.map((call) => printExpression(call.source)).join(', '),
    ];
    return `${this.input.describe()} | rows.Aggregate${this.streams ? 'InOrder' : ''}(${parts.filter(Boolean).join(': ')})`;
  }
}

class Groups {
  rows: Row[] = [];
  overflow: Partitions | undefined;
  readonly add: (row: Row) => void;
  private numbers: KeyTuples | undefined;
  private readonly keyValues: Value[];
  private bytes = 0;
  private readonly estimator = new RowSizeEstimator();
  /** One deduplicator per DISTINCT call. Its rows are `[group number, value, other arguments]`. */
  private readonly distinct: readonly (Deduplicator | undefined)[];
  private readonly values: (Value | undefined)[];
  private readonly others: (Row | null)[];

  constructor(
    private readonly execution: Execution,
    private readonly calls: readonly CompiledCall[],
    private readonly keys: readonly Evaluator[],
    /** How many times these rows have been spilled already, or `undefined` to never spill. */
    private readonly level: number | undefined,
  ) {
    this.distinct = calls.map((call) => {
      if (!call.distinct) return undefined;
      const { fold = (value: Value): Value => value } = sharedCollation(call.operands.slice(0, 1));
      return new Deduplicator(execution, ([number, value]) =>
        keys.length === 0 ? hashKey(fold(value)) : hashKeyOfAll([number, fold(value)]),
      );
    });
    this.values = calls.map(() => undefined);
    this.others = calls.map(() => null);
    this.numbers = keys.length > 0 ? new KeyTuples(keys.length) : undefined;
    this.keyValues = keys.map(() => null);
    this.add = calls.every((call) => call.simple) ? (row) => this.addSimply(row) : (row) => this.addAny(row);
  }

  readonly groupOf = (keys: readonly Value[]): Row | undefined => {
    const number = this.numbers === undefined ? 0 : this.numbers.find(keys);
    return number === undefined ? undefined : this.rows[number];
  };

  /** Returns the number of a row's group, if the group exists. Leaves the row's keys in `keyValues`. */
  private find(row: Row): number | undefined {
    const { keys, keyValues } = this;
    for (let i = 0; i < keys.length; i++) keyValues[i] = keys[i](row, this.execution);
    return this.numbers === undefined ? 0 : this.numbers.find(keyValues);
  }

  private addAny(row: Row): void {
    const { calls, execution, values, others } = this;
    const known = this.find(row);
    // Spill the row before evaluating its arguments. They are evaluated later, and a volatile one must run only once.
    if (known === undefined && this.full) return void this.open(row);
    for (let i = 0; i < calls.length; i++) {
      const call = calls[i];
      const value = call.accepts === undefined || call.accepts(row, execution) ? call.value(row, execution) : undefined;
      values[i] = value === null && !call.definition.takesNull ? undefined : value;
      if (call.others !== undefined && values[i] !== undefined) others[i] = evaluateAll(call.others, row, execution);
    }
    const number = known ?? this.open(row);
    for (let i = 0; i < calls.length && number !== undefined; i++) {
      const value = values[i];
      if (value !== undefined && this.distinct[i]?.admits([number, value, others[i]]) !== false)
        this.step(calls[i], this.rows[number], value, others[i]);
    }
  }

  /** A faster `addAny` for when every call is `simple`. */
  private addSimply(row: Row): void {
    const { calls, execution } = this;
    const number = this.find(row) ?? this.open(row);
    if (number === undefined) return;
    const group = this.rows[number];
    for (let i = 0; i < calls.length; i++) {
      const { value, fold, slot } = calls[i];
      const found = value(row, execution);
      if (found !== null) group[slot] = fold.step(group[slot], found, null);
    }
  }

  *finish(): RowStream {
    const { execution, rows } = this;
    this.numbers = undefined;
    for (const [i, call] of this.calls.entries()) {
      const late = this.distinct[i]?.rest();
      if (late)
        yield* drain(late, (batch) =>
          eachRow(execution, batch, ([number, value, others]) =>
            this.step(call, rows[number as number], value, others as Row | null),
          ),
        );
    }
    this.rows = [];
    for (let i = 0; i < rows.length; i += BATCH_ROWS) {
      yield this.withResults(rows.slice(i, i + BATCH_ROWS));
      if (execution.pacer.due()) yield execution.pacer.pause();
    }
  }

  /** Replaces the state of each call by its result. */
  withResults(rows: Row[]): Row[] {
    for (const row of rows) for (const call of this.calls) row[call.slot] = this.resultOf(call, row[call.slot]);
    return rows;
  }

  private get full(): boolean {
    return this.level !== undefined && this.bytes > this.execution.limits.workMemory;
  }

  /** Starts a group with the keys in `keyValues`, or spills the row if memory is full. */
  private open(row: Row): number | undefined {
    const { keyValues } = this;
    if (this.full) {
      this.overflow ??= new Partitions(this.execution, this.level as number);
      this.overflow.add(hashKeyOfAll(keyValues), row);
      return undefined;
    }
    if (this.level !== undefined)
      this.bytes += this.estimator.estimate([row, keyValues]) + 32 * (this.calls.length + keyValues.length);
    this.rows.push(row);
    return (this.numbers as KeyTuples).add(keyValues);
  }

  /** With ORDER BY, the state just collects the arguments. `resultOf` sorts and folds them. */
  private step(call: CompiledCall, group: Row, value: Value, others: Row | null): void {
    const ordered = call.orderBy.length > 0;
    if (ordered || call.definition.grows) {
      this.bytes += 8 + sizeOf(value) + sizeOf(others);
      this.execution.requireRoom(this.bytes, 'an aggregate that keeps its values');
    }
    if (ordered) {
      group[call.slot] ??= [];
      (group[call.slot] as Row[]).push([value, ...(others as Row)]);
    } else group[call.slot] = call.fold.step(group[call.slot], value, others === null ? null : others[0]);
  }

  private resultOf({ fold, orderBy }: CompiledCall, stored: Value): Value {
    let state = stored;
    if (orderBy.length > 0 && stored !== null) {
      state = (stored as Row[])
        .sort(comparator(orderBy, 2))
        .reduce<Value>((folded, [value, second]) => fold.step(folded, value, second), null);
    }
    return bounded(fold.finish ? fold.finish(state) : state, this.execution);
  }
}
