/**
 * The iterator that `db.changes()` returns. It buffers committed changes until its consumer reads them. Writers never
 * wait for a consumer: if the buffer exceeds its limits, the feed ends with a `LIMIT` error.
 */
import { sizeOf } from '../document/size.js';
import { cloneValue, type Document } from '../document/value.js';
import { foldName } from '../parser/keywords.js';
import { abortedError, type GenmaiError, raise } from '../runtime/errors.js';
import { limitError } from '../runtime/limits.js';
import type { ChangeSink } from './changed-rows.js';
import type { LiveHost } from './live-query.js';
import type { Change } from './live-types.js';

/** Buffering starts when the feed is created, so no change is missed before the first call to `next`. */
export class ChangeFeed implements AsyncIterableIterator<Change>, ChangeSink {
  private queue: Change[] = [];
  private taken = 0;
  private bytes = 0;
  private ended = false;
  /** The error to throw once the consumer has read the buffered changes. */
  private failure: GenmaiError | undefined;
  private waiting: (() => void)[] = [];
  private readonly onAbort = (): void => this.end(abortedError(this.signal as AbortSignal), true);

  constructor(
    private readonly host: LiveHost,
    private readonly table: string | undefined,
    private readonly signal: AbortSignal | undefined,
  ) {
    host.feeds.add(this);
    signal?.addEventListener('abort', this.onAbort);
    if (signal?.aborted) this.onAbort();
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  wants(table: string): boolean {
    return this.table === undefined || foldName(table) === foldName(this.table);
  }

  take(all: readonly Change[], overflowing: ReadonlySet<string>): void {
    if (this.ended) return;
    const { limits } = this.host;
    const changes = all.filter(({ table }) => this.wants(table));
    const bytes = changes.reduce((sum, change) => sum + bytesOf(change), this.bytes);
    if (
      this.queue.length - this.taken + changes.length > limits.changeBacklog ||
      bytes > limits.transactionSize ||
      [...overflowing].some((table) => this.wants(table))
    ) {
      this.end(
        limitError(
          limits,
          bytes > limits.transactionSize ? 'transactionSize' : 'changeBacklog',
          'the consumer of changes() has fallen too far behind, or one commit has changed too much',
        ),
        false,
      );
      return;
    }
    this.bytes = bytes;
    for (const change of changes) this.queue.push(change);
    this.wake();
  }

  async next(): Promise<IteratorResult<Change, undefined>> {
    while (this.taken === this.queue.length && !this.ended)
      await new Promise<void>((resolve) => this.waiting.push(resolve));
    if (this.taken === this.queue.length) {
      const { failure } = this;
      this.failure = undefined;
      return failure ? raise(failure) : { done: true, value: undefined };
    }
    const change = this.queue[this.taken++];
    this.bytes -= bytesOf(change);
    if (2 * this.taken >= this.queue.length) [this.queue, this.taken] = [this.queue.slice(this.taken), 0];
    const copy = (row: Document | undefined): Document | undefined => row && (cloneValue(row) as Document);
    return {
      done: false,
      value: {
        table: change.table,
        key: cloneValue(change.key),
        before: copy(change.before),
        after: copy(change.after),
      },
    };
  }

  async return(): Promise<IteratorResult<Change, undefined>> {
    this.end(undefined, true);
    return { done: true, value: undefined };
  }

  /** Called when the database closes. The consumer can still read the changes that were committed before that. */
  release(): void {
    this.end(undefined, false);
  }

  private end(failure: GenmaiError | undefined, discards: boolean): void {
    if (discards) [this.queue, this.taken] = [[], 0];
    if (discards || !this.ended) this.failure = failure;
    this.ended = true;
    this.host.feeds.delete(this);
    this.signal?.removeEventListener('abort', this.onAbort);
    this.wake();
  }

  private wake(): void {
    for (const resolve of this.waiting.splice(0)) resolve();
  }
}

function bytesOf({ before = {}, after = {} }: Change): number {
  return sizeOf(before) + sizeOf(after);
}
