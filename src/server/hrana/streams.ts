/**
 * The open streams of a server. Each response includes a baton: a random, single-use string that the client sends with
 * its next request to continue the same stream. HTTP does not say when a client has gone away, so a stream that is idle
 * for too long is closed, which rolls back its transaction.
 */
import { randomUUID } from 'node:crypto';
import type { Session } from '../../session/session.js';
import { HttpError } from '../http-error.js';
import type { ServerLimits } from '../limits.js';
import { Stream, type StreamHost } from './stream.js';

interface StreamLease {
  readonly stream: Stream;
  /** The request that issued this baton. A cursor sends its baton first, so that request may still be running. */
  done?: Promise<unknown>;
  timer?: NodeJS.Timeout;
}

export class Streams implements StreamHost {
  storedSqlBytes = 0;
  private readonly open = new Set<Stream>();
  private readonly leases = new Map<string, StreamLease>();

  constructor(
    readonly session: Session,
    readonly readOnly: boolean,
    readonly limits: ServerLimits,
  ) {}

  /**
   * Runs one HTTP request on the baton's stream, or on a new stream. If the request fails or is aborted, the stream
   * closes.
   */
  async use(
    baton: string | undefined,
    signal: AbortSignal,
    work: (stream: Stream, nextBaton: string) => Promise<void>,
  ): Promise<void> {
    const stream = baton === undefined ? this.create() : await this.resume(baton);
    const nextBaton = randomUUID();
    const lease: StreamLease = { stream };
    const abort = (): void => void stream.abort();
    this.leases.set(nextBaton, lease);
    signal.addEventListener('abort', abort);
    try {
      signal.throwIfAborted();
      lease.done = work(stream, nextBaton);
      await lease.done;
    } catch (error) {
      await stream.abort();
      throw error;
    } finally {
      signal.removeEventListener('abort', abort);
      if (stream.isClosed) this.end(nextBaton, stream);
      else if (this.leases.has(nextBaton)) {
        const { transactionTimeout, streamTimeout } = this.limits;
        const timeout = stream.inTransaction ? transactionTimeout : streamTimeout;
        lease.timer = setTimeout(() => this.end(nextBaton, stream), timeout);
      }
    }
  }

  async close(): Promise<void> {
    for (const { timer } of this.leases.values()) clearTimeout(timer);
    this.leases.clear();
    await Promise.all(Array.from(this.open, (stream) => stream.abort()));
  }

  private create(): Stream {
    const { streams } = this.limits;
    if (this.open.size >= streams)
      throw new HttpError(503, 'TOO_MANY_STREAMS', `${streams} streams are open (limits.streams); try again later`);
    const stream = new Stream(this);
    this.open.add(stream);
    return stream;
  }

  private async resume(baton: string): Promise<Stream> {
    const lease = this.leases.get(baton);
    this.leases.delete(baton);
    clearTimeout(lease?.timer);
    // Ignore the earlier request's error: that request has already reported it and closed the stream.
    await lease?.done?.catch(() => {});
    if (lease !== undefined && !lease.stream.isClosed) return lease.stream;
    throw new HttpError(
      400,
      'STREAM_EXPIRED',
      `the baton is unknown, used or expired. A transaction is rolled back after ${this.limits.transactionTimeout} ms without a request (limits.transactionTimeout); start it again`,
    );
  }

  private end(baton: string, stream: Stream): void {
    this.leases.delete(baton);
    this.open.delete(stream);
    void stream.close();
  }
}
