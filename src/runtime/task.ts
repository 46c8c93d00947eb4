/**
 * Tasks let the same code run synchronously when it can, and asynchronously when it must.
 *
 * Most reads are served from the cache, and an `await` for each of them would slow every query. So work that may have
 * to wait is written as a generator, called a task. `yield* wait(x)` takes the place of `await x`, and `yield*` calls
 * another task:
 *
 *     function* nameOf(key: string): Task<Value | undefined> {
 *       const row = yield* wait(reader.get(space, key));
 *       return getPath(row, ['name']);
 *     }
 *
 *     run(nameOf(key)) ──> cached ──────> the generator never yields ──> the value
 *                      └─> not cached ──> it yields a promise ─────────> a promise of the value
 *
 * A task yields only when it really has to wait, as for an engine that has returned a promise, or when long work pauses
 * to let the event loop run (see `Pacer`). Otherwise it finishes inside the call to `run`, and creates no promise.
 */

/** A value, or a promise of it. */
export type Awaitable<T> = T | Promise<T>;

/**
 * What a task yields. The task is resumed when this resolves. It never rejects: `wait` throws inside the task instead.
 */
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

/**
 * Runs a task, synchronously until it first waits. `interrupt` is called after each wait. If it returns an error, that
 * error is thrown inside the task.
 */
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

// Captured at load time, so that fake timers in an application's tests cannot stall the database.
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

/** Resolves on the next turn of the event loop. */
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

/**
 * This avoids `instanceof Promise`: an application may have replaced the global, or may use another promise library.
 */
export function isPromise(value: unknown): value is Promise<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';
}

/** Calls a function for each item, and returns the results. It returns a promise only if one of the calls does. */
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

/** Like `then`, but calls `next` synchronously if the value is not a promise. */
export function andThen<Input, Output>(
  value: Awaitable<Input>,
  next: (value: Input) => Awaitable<Output>,
): Awaitable<Output> {
  return isPromise(value) ? value.then(next) : next(value);
}

export const NOT_READY = Symbol('not ready');

/**
 * Returns `NOT_READY` for a promise, since a fast path cannot wait. A rejection is ignored, because the general path
 * repeats the work and gets the same error.
 */
export function ifReady<T>(value: Awaitable<T>): T | typeof NOT_READY {
  if (!isPromise(value)) return value;
  value.catch(() => {});
  return NOT_READY;
}
