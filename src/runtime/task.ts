/**
 * Async outside, synchronous inside.
 *
 * Work that may have to wait is a generator. It yields a promise only when an engine really answers late, or when
 * the event loop is owed a turn. Work that never waits runs to its end in one call, with no promise made.
 */

export type Awaitable<T> = T | Promise<T>;

/** "Resume me when this settles." It never rejects: the waiting code throws for itself. */
export type Wait = Promise<void>;

export type Task<T> = Generator<Wait, T, void>;

/** The `await` of a task: `const value = yield* wait(promise)`. */
export function* wait<T>(value: Awaitable<T>): Task<T> {
  if (!isPromise(value)) return value;
  let outcome: { value: T } | { error: unknown } | undefined;
  yield value.then(
    (result) => {
      outcome = { value: result };
    },
    (error: unknown) => {
      outcome = { error };
    },
  );
  if (outcome !== undefined && 'value' in outcome) return outcome.value;
  throw outcome?.error;
}

/** Runs a task, synchronously until it first waits. `interrupt` is asked after each wait for a reason to stop. */
export function run<T>(task: Task<T>, interrupt?: () => Error | undefined): Awaitable<T> {
  const step = task.next();
  return step.done ? step.value : resume(task, step.value, interrupt);
}

async function resume<T>(task: Task<T>, first: Wait, interrupt?: () => Error | undefined): Promise<T> {
  for (let pending = first; ; ) {
    await pending;
    const reason = interrupt?.();
    const step = reason === undefined ? task.next() : task.throw(reason);
    if (step.done) return step.value;
    pending = step.value;
  }
}

// Taken now, so that fake timers in an application's tests cannot stall the database.
const { setImmediate: immediate, setTimeout: timeout } = globalThis;
const now = Date.now;

/** A browser has no setImmediate, and delays a timer by 4 ms, or by a second in a tab that is hidden. */
function byMessage(callback: () => void): void {
  const { port1, port2 } = new MessageChannel();
  port1.addEventListener('message', () => {
    port1.close();
    callback();
  });
  port1.start();
  port2.postMessage(null);
}

const soon: (callback: () => void) => unknown =
  immediate ?? (typeof MessageChannel === 'function' ? byMessage : timeout);

/** Gives the event loop a turn. */
export function pause(): Wait {
  return new Promise((resolve) => soon(resolve));
}

export function sleep(milliseconds: number): Wait {
  return new Promise((resolve) => timeout(resolve, milliseconds));
}

const SLICE_MILLISECONDS = 5;

/** Tells long work when to pause: `if (pacer.due()) yield pacer.pause()`. */
export class Pacer {
  private sliceStart = 0;

  due(): boolean {
    const time = now();
    if (this.sliceStart === 0) this.sliceStart = time;
    return Math.abs(time - this.sliceStart) > SLICE_MILLISECONDS;
  }

  pause(): Wait {
    this.sliceStart = 0;
    return pause();
  }
}

/** Never `instanceof Promise`: an application may have replaced the global, and a caller's promise may be of any library. */
export function isPromise(value: unknown): value is Promise<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';
}

/** The results of a call for each item. Those that return promises run side by side. */
export function allOf<Item, Result>(
  items: readonly Item[],
  call: (item: Item) => Awaitable<Result>,
): Awaitable<Result[]> {
  const results: Awaitable<Result>[] = [];
  let waits = false;
  try {
    for (let i = 0; i < items.length; i++) {
      results.push(call(items[i]));
      waits ||= isPromise(results[i]);
    }
  } catch (error) {
    void Promise.allSettled(results);
    throw error;
  }
  return waits ? Promise.all(results) : (results as Result[]);
}

/** Goes on with a value: at once if it is there, and otherwise when it comes. */
export function andThen<Input, Output>(
  value: Awaitable<Input>,
  next: (value: Input) => Awaitable<Output>,
): Awaitable<Output> {
  return isPromise(value) ? value.then(next) : next(value);
}

export const NOT_READY = Symbol('not ready');

/** For a fast path, which cannot wait. Whoever does the work again will meet any failure too. */
export function ifReady<T>(value: Awaitable<T>): T | typeof NOT_READY {
  if (!isPromise(value)) return value;
  value.catch(() => {});
  return NOT_READY;
}
