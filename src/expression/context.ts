/**
 * The context in which expressions are evaluated, and how an expression waits: by throw and replay.
 *
 * An evaluator is a plain synchronous closure, because a generator or a promise for every operator of every row would
 * be slow. But a subquery or a sequence may have to wait for the storage engine. In that case it throws a `Suspension`,
 * which holds the unfinished task. The row loop catches the suspension, waits for the task, and evaluates the same row
 * again from the start. The task's result is in `context.answers` by then, so the replay gets further.
 *
 * For `price * (SELECT rate FROM tax WHERE id = tax_id)` and one row:
 *
 *     eachRow                     evaluator                       context.answers
 *     body(row) ----------------> reads price                     empty
 *                                 the subquery has to wait
 *     catches <------------------ throws Suspension
 *     waits for the subquery                                      subquery: 1.2
 *     body(row) ----------------> reads price again
 *                                 finds 1.2 in answers
 *     next row <----------------- returns price * 1.2             cleared
 *
 * If the engine does not need to wait, nothing is thrown and the row is evaluated once.
 *
 * Since any evaluation may be replayed, code that uses evaluators follows three rules:
 * - Call them through `eachRow` or `evaluate`, unless `isImmediate` says that the term never suspends.
 * - Evaluate everything for a row before changing any state, or a replay will repeat the change.
 * - Wrap a volatile call in `oncePerRow`, or a replay will see a different value.
 */
import type { Value } from '../document/value.js';
import type { Limits } from '../runtime/limits.js';
import type { Pacer, Task, Wait } from '../runtime/task.js';
import { wait } from '../runtime/task.js';

/** The working row of one SELECT: a slot for each table's document, each aggregate, and so on. */
export type Row = Value[];

/** The row to pass when an expression reads no fields. */
export const NO_ROW: Row = [];

export type Evaluator = (row: Row, context: Context) => Value;

/** The counters behind `last_insert_rowid()`, `changes()` and `total_changes()`. */
export type Counted = 'lastRowid' | 'changes' | 'totalChanges';

/** The state that the expressions of one execution of a statement share. */
export interface Context {
  readonly parameters: readonly Value[];
  readonly limits: Limits;
  readonly pacer: Pacer;
  /** The arguments of each running subquery, indexed by the subquery's number. Entry 0 is the row of a trigger. */
  readonly outer: Row[];
  /** The results that a replay of the current row must reuse, keyed by call site. It is cleared after each row. */
  answers: Map<unknown, Value> | undefined;
  /** Returns the same time throughout the statement. */
  now(): Date;
  /** A cache that lasts until this execution of the statement ends. */
  readonly memo: Map<object, unknown>;
  counted(what: Counted): number | bigint;
  nextValue(sequence: string): Task<Value>;
  setValue(sequence: string, value: bigint): Value;
}

/** Thrown by an evaluator that has to wait. Run `rest` to its end, and then evaluate the row again. */
export class Suspension {
  constructor(readonly rest: Task<void>) {}
}

/**
 * Returns the result of a task from inside an evaluator, or throws a `Suspension` if the task has to wait. `site`
 * identifies the place in the expression, so that the replay can find the result.
 */
export function answerOrSuspend(context: Context, site: object, start: () => Task<Value>): Value {
  const answers = context.answers ?? new Map<unknown, Value>();
  const known = answers.get(site);
  if (known !== undefined) return known;
  // The task evaluates other rows, which must not see or clear this row's answers.
  context.answers = undefined;
  const task = start();
  const step = task.next();
  const record = (value: Value): void => {
    context.answers = answers.set(site, value);
  };
  if (!step.done) throw new Suspension(finish(step.value, task, record));
  record(step.value);
  return step.value;
}

/**
 * Suspends the evaluation until a promise resolves. The replay finds the value in `answers` under `site`, with NULL in
 * place of `undefined`.
 */
export function suspend(context: Context, site: unknown, promise: Promise<Value | undefined>): never {
  const answers = context.answers ?? new Map<unknown, Value>();
  const task = wait(promise);
  const record = (value: Value | undefined): void => {
    context.answers = answers.set(site, value ?? null);
  };
  throw new Suspension(finish(task.next().value as Wait, task, record));
}

/** Makes a volatile call happen once for a row, however many times the row is replayed. */
export function oncePerRow(evaluator: Evaluator): Evaluator {
  return (row, context) => {
    let value = context.answers?.get(evaluator);
    if (value === undefined) {
      value = evaluator(row, context);
      context.answers = (context.answers ?? new Map<unknown, Value>()).set(evaluator, value);
    }
    return value;
  };
}

function* finish<Result>(pending: Wait, task: Task<Result>, record: (value: Result) => void): Task<void> {
  yield pending;
  record(yield* task);
}

const ROWS_PER_CLOCK_READING = 64;

/**
 * Calls `body` for each item. After a suspension it calls `body` again with the same item, so `body` must evaluate all
 * its expressions before it changes anything.
 */
export function* eachRow<Item>(context: Context, items: readonly Item[], body: (item: Item) => void): Task<void> {
  const progress = { at: 0 };
  while (progress.at < items.length) {
    const interruption = proceed(context, items, body, progress);
    if (interruption !== undefined) yield* interruption.rest;
    else if (progress.at < items.length) yield context.pacer.pause();
  }
}

/**
 * Runs until the items end, an evaluator suspends, or it is time to pause. This loop is kept out of the generator
 * because V8 optimises a plain function far better.
 */
function proceed<Item>(
  context: Context,
  items: readonly Item[],
  body: (item: Item) => void,
  progress: { at: number },
): Suspension | undefined {
  let { at } = progress;
  try {
    while (at < items.length) {
      body(items[at]);
      context.answers = undefined;
      if (++at % ROWS_PER_CLOCK_READING === 0 && at < items.length && context.pacer.due()) break;
    }
    return undefined;
  } catch (error) {
    if (error instanceof Suspension) return error;
    throw error;
  } finally {
    progress.at = at;
  }
}

/** Evaluates one row, and replays it after each suspension. */
export function* evaluate<Result>(
  context: Context,
  evaluator: (row: Row, context: Context) => Result,
  row: Row,
): Task<Result> {
  for (;;) {
    try {
      const result = evaluator(row, context);
      context.answers = undefined;
      return result;
    } catch (error) {
      if (!(error instanceof Suspension)) throw error;
      yield* error.rest;
    }
  }
}

export function evaluateAll(inputs: readonly Evaluator[], row: Row, context: Context): Value[] {
  const values: Value[] = new Array(inputs.length);
  for (let i = 0; i < inputs.length; i++) values[i] = inputs[i](row, context);
  return values;
}
