import { abortedError } from './errors.js';
import { type Awaitable, isPromise } from './task.js';

/**
 * Waits for some work, but rejects with ABORTED as soon as the signal fires. The work itself continues, and a result
 * that arrives too late is passed to `discard`.
 */
export function unlessAborted<T>(
  work: Awaitable<T>,
  signal: AbortSignal | undefined,
  discard?: (result: T) => void,
): Awaitable<T> {
  if (signal === undefined || !isPromise(work)) return work;
  return new Promise<T>((resolve, reject) => {
    const onAbort = (): void => reject(abortedError(signal));
    if (signal.aborted) onAbort();
    else signal.addEventListener('abort', onAbort);
    work
      .then((result) => (signal.aborted ? discard?.(result) : resolve(result)))
      .catch(reject)
      .finally(() => signal.removeEventListener('abort', onAbort));
  });
}
