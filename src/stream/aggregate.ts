import { sizeOf } from '../document/size.js';
import type { Value } from '../document/value.js';
import { type HashKey, hashKey, hashKeyOfAll } from '../encoding/key.js';
import { sharedCollation } from '../expression/collation.js';
import { compile, compilePredicate, type Predicate } from '../expression/compile.js';
import { eachRow, evaluateAll } from '../expression/context.js';
import { describeTerms } from '../expression/describe.js';
import type { AggregateDefinition, Fold } from '../expression/functions/aggregates.js';
import { bounded } from '../expression/operators.js';
import { type Evaluator, isImmediate, type Row, type SortKey, type Term } from '../expression/term.js';
import type { Expression } from '../parser/ast.js';
import { printExpression } from '../parser/print-query.js';
import { isPromise } from '../runtime/task.js';
import { Deduplicator } from './distinct.js';
import type { Execution } from './execution.js';
import { KeyNumbers } from './key-numbers.js';
import { BATCH_ROWS, drain, type Operator, type RowStream } from './operator.js';
import { comparator } from './ordering.js';
import { hashKeySize, Partitions } from './row-buffer.js';

export interface AggregateCall {
  readonly definition: AggregateDefinition;
  readonly operands: readonly Term[];
  readonly distinct: boolean;
  readonly orderBy: readonly SortKey[];
  readonly filter: Term | undefined;
  /** Where its state, and in the end its result, is kept in the group's row. */
  readonly slot: number;
  readonly source: Expression;
}

interface CompiledCall extends AggregateCall {
  readonly fold: Fold;
  readonly value: Evaluator;
  /** The second argument and the sort keys, for the few calls that have more than a value. */
  readonly others: readonly Evaluator[] | undefined;
  readonly accepts: Predicate | undefined;
  /** It folds one value that never waits into a state that does not grow, with no FILTER or DISTINCT. */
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

/**
 * GROUP BY. A group is its first row, with the aggregates added in slots of their own, so that the terms above read
 * it as they would any row. Once memory is full, rows of new groups are set aside and grouped afterwards.
 */
export class Aggregate implements Operator {
  private readonly compiled: readonly CompiledCall[];
  private readonly keyOf: ((row: Row, execution: Execution) => HashKey) | undefined;

  constructor(
    private readonly input: Operator,
    private readonly groupBy: readonly Term[],
    calls: readonly AggregateCall[],
    /** The rows of a group come together, and the keys never wait. */
    private readonly streams = false,
  ) {
    this.compiled = calls.map(compileCall);
    const keys = groupBy.map(compile);
    if (keys.length === 1) this.keyOf = (row, execution) => hashKey(keys[0](row, execution));
    if (keys.length > 1) this.keyOf = (row, execution) => hashKeyOfAll(evaluateAll(keys, row, execution));
  }

  run(execution: Execution, seed: Row): RowStream {
    const rows = this.input.run(execution, seed);
    return this.streams ? this.groupInOrder(execution, rows) : this.group(execution, rows, seed, 0);
  }

  /** After each batch, all groups but the last are complete and are passed on. So few groups are held, and none spills. */
  private *groupInOrder(execution: Execution, rows: RowStream): RowStream {
    const keyOf = this.keyOf as NonNullable<typeof this.keyOf>;
    const isSimple = this.compiled.every((call) => call.simple);
    let groups = new Groups(execution, this.compiled, keyOf, undefined);
    let previous: HashKey | undefined;
    const add = (row: Row): void => (isSimple ? groups.addSimply(row) : groups.add(row));
    for (const batch of rows) {
      if (isPromise(batch)) {
        yield batch;
        continue;
      }
      const last = keyOf(batch[batch.length - 1], execution);
      let rest = batch;
      if (last !== previous) {
        const finished = batch.findLastIndex((row) => keyOf(row, execution) !== last) + 1;
        rest = batch.splice(finished);
        yield* eachRow(execution, batch, add);
        yield* groups.finish();
        groups = new Groups(execution, this.compiled, keyOf, undefined);
      }
      yield* eachRow(execution, rest, add);
      previous = last;
    }
    yield* groups.finish();
  }

  private *group(execution: Execution, rows: RowStream, seed: Row, level: number): RowStream {
    const groups = new Groups(execution, this.compiled, this.keyOf, level);
    if (this.keyOf === undefined) groups.rows.push(seed.slice());
    const add = this.compiled.every((call) => call.simple) ? groups.addSimply : groups.add;
    yield* drain(rows, (batch) => eachRow(execution, batch, add));
    yield* groups.finish();
    for (const part of groups.overflow?.filled ?? []) yield* this.group(execution, part.stream(), seed, level + 1);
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
  private numbers = new KeyNumbers();
  private bytes = 0;
  /** For each DISTINCT call, over entries of a group's number, a value, and the other arguments. */
  private readonly distinct: readonly (Deduplicator | undefined)[];
  private readonly values: (Value | undefined)[];
  private readonly others: (Row | null)[];

  constructor(
    private readonly execution: Execution,
    private readonly calls: readonly CompiledCall[],
    private readonly keyOf: ((row: Row, execution: Execution) => HashKey) | undefined,
    /** How often these rows have been set aside. With `undefined`, they never are. */
    private readonly level: number | undefined,
  ) {
    this.distinct = calls.map((call) => {
      if (!call.distinct) return undefined;
      const { fold = (value: Value): Value => value } = sharedCollation(call.operands.slice(0, 1));
      return new Deduplicator(execution, ([number, value]) =>
        keyOf === undefined ? hashKey(fold(value)) : hashKeyOfAll([number, fold(value)]),
      );
    });
    this.values = calls.map(() => undefined);
    this.others = calls.map(() => null);
  }

  readonly add = (row: Row): void => {
    const { calls, execution, values, others } = this;
    const key = this.keyOf?.(row, execution) ?? null;
    // A row that is set aside is evaluated later, and a volatile argument must not be evaluated now as well.
    if (this.full && this.keyOf !== undefined && this.numbers.get(key) === undefined) return void this.open(key, row);
    for (let i = 0; i < calls.length; i++) {
      const call = calls[i];
      const value = call.accepts === undefined || call.accepts(row, execution) ? call.value(row, execution) : undefined;
      values[i] = value === null && !call.definition.takesNull ? undefined : value;
      if (call.others !== undefined && values[i] !== undefined) others[i] = evaluateAll(call.others, row, execution);
    }
    const number = this.keyOf === undefined ? 0 : (this.numbers.get(key) ?? this.open(key, row));
    for (let i = 0; i < calls.length && number !== undefined; i++) {
      const value = values[i];
      if (value !== undefined && this.distinct[i]?.admits([number, value, others[i]]) !== false)
        this.step(calls[i], this.rows[number], value, others[i]);
    }
  };

  /** What `add` comes to when every call is simple. */
  readonly addSimply = (row: Row): void => {
    const { calls, execution, keyOf } = this;
    const key = keyOf === undefined ? null : keyOf(row, execution);
    const number = keyOf === undefined ? 0 : (this.numbers.get(key) ?? this.open(key, row));
    if (number === undefined) return;
    const group = this.rows[number];
    for (let i = 0; i < calls.length; i++) {
      const { value, fold, slot } = calls[i];
      const found = value(row, execution);
      if (found !== null) group[slot] = fold.step(group[slot], found, null);
    }
  };

  *finish(): RowStream {
    const { execution, rows } = this;
    this.numbers = new KeyNumbers();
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
      const batch = rows.slice(i, i + BATCH_ROWS);
      for (const row of batch) for (const call of this.calls) row[call.slot] = this.resultOf(call, row[call.slot]);
      yield batch;
      if (execution.pacer.due()) yield execution.pacer.pause();
    }
  }

  private get full(): boolean {
    return this.level !== undefined && this.bytes > this.execution.limits.workMemory;
  }

  private open(key: HashKey, row: Row): number | undefined {
    if (this.full) {
      this.overflow ??= new Partitions(this.execution, this.level as number);
      this.overflow.add(key, row);
      return undefined;
    }
    this.bytes += sizeOf(row) + hashKeySize(key) + 32 * this.calls.length;
    this.numbers.set(key, this.rows.length);
    return this.rows.push(row) - 1;
  }

  /** With ORDER BY, the state is the list of arguments until the end. */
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
