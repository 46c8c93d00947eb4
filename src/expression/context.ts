/**
 * Expressions are plain synchronous closures, yet a subquery or a sequence may have to wait for the engine. It then
 * throws a Suspension. `eachRow` waits in its place and evaluates the row again, and this time the answer is ready.
 */
import type { Value } from '../document/value.js';
import type { Limits } from '../runtime/limits.js';
import type { Pacer, Task, Wait } from '../runtime/task.js';
import { wait } from '../runtime/task.js';

/** The working row of one SELECT: a slot for each table's document, each aggregate, and so on. */
export type Row = Value[];

/** The row that is given to an evaluation that reads none. */
export const NO_ROW: Row = [];

export type Evaluator = (row: Row, context: Context) => Value;

/** What a connection counts of its own writes. */
export type Counted = 'lastRowid' | 'changes' | 'totalChanges';

/** What one run of a statement gives its expressions. */
export interface Context {
  readonly parameters: readonly Value[];
  readonly limits: Limits;
  readonly pacer: Pacer;
  /** The arguments of each subquery that is running, by its number. The first is the row of a trigger. */
  readonly outer: Row[];
  /** What the row now being evaluated has had answered. */
  answers: Map<unknown, Value> | undefined;
  /** The same moment throughout the statement. */
  now(): Date;
  /** Keeps something for the rest of the run. */
  readonly memo: Map<object, unknown>;
  counted(what: Counted): number | bigint;
  nextValue(sequence: string): Task<Value>;
  setValue(sequence: string, value: bigint): Value;
}

export class Suspension {
  constructor(readonly rest: Task<void>) {}
}

/** The result of a task, from inside an evaluator. `site` stands for the place in the expression that asks. */
export function answerOrSuspend(context: Context, site: object, start: () => Task<Value>): Value {
  const answers = context.answers ?? new Map<unknown, Value>();
  const known = answers.get(site);
  if (known !== undefined) return known;
  // The task evaluates rows of its own.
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

/** Gives up the evaluation until a promise has its value. The replay finds that in `answers`, with NULL for `undefined`. */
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

/** Calls `body` for each item. It may be called again for one, so it must evaluate all before it changes anything. */
export function* eachRow<Item>(context: Context, items: readonly Item[], body: (item: Item) => void): Task<void> {
  const progress = { at: 0 };
  while (progress.at < items.length) {
    const interruption = proceed(context, items, body, progress);
    if (interruption !== undefined) yield* interruption.rest;
    else if (progress.at < items.length) yield context.pacer.pause();
  }
}

/** Outside the generator, where V8 optimises the loop far better. */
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

/** Evaluates something once, waiting if it has to. */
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
