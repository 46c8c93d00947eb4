import { asCoded, conflictError } from '../runtime/errors.js';
import type { Awaitable } from '../runtime/task.js';
import { isPromise } from '../runtime/task.js';

/** Calls an engine. If the call throws or rejects with an error that has no Genmai code, the error becomes `IO`. */
export function guard<T>(what: string, call: () => Awaitable<T>): Awaitable<T> {
  const fail = (error: unknown): never => {
    throw (error as { code?: unknown } | undefined)?.code === 'CONFLICT'
      ? conflictError()
      : asCoded(error, 'IO', `${what} failed`);
  };
  try {
    const result = call();
    return isPromise(result) ? result.catch(fail) : result;
  } catch (error) {
    return fail(error);
  }
}
