/**
 * Runs a pipeline: a list of requests that run in order on one stream. A failed request does not stop the later ones.
 */
import { runBatch, type StepSink } from './batch.js';
import type { BatchStep, StreamRequest } from './requests.js';
import { type Allowance, HranaError } from './results.js';
import type { Stream } from './stream.js';

/** Keeps the result or the error of one statement. */
class CollectedResult implements StepSink {
  result = 'null';
  error = 'null';
  private header = '[]';
  private batches: string[] = [];
  private readonly usedBefore: number;

  constructor(private readonly allowance: Allowance) {
    this.usedBefore = allowance.used;
  }

  columns(json: string): void {
    this.header = json;
  }

  rows(json: readonly string[]): void {
    if (json.length > 0) this.batches.push(json.join(','));
  }

  succeeded(counts: string): void {
    this.result = `{"cols":${this.header},"rows":[${this.batches.join(',')}],${counts}}`;
    this.batches = [];
  }

  /** Discards the rows collected so far, which frees their share of the response for later statements. */
  failed(error: unknown): void {
    this.batches = [];
    this.allowance.used = this.usedBefore;
    this.error = this.allowance.writeError(error);
  }
}

/** Returns the JSON array of the results. */
export async function runPipeline(
  stream: Stream,
  requests: readonly StreamRequest[],
  allowance: Allowance,
): Promise<string> {
  const results: string[] = [];
  for (const request of requests) {
    const collected = new CollectedResult(allowance);
    try {
      const fields = await answer(stream, request, collected, allowance);
      results.push(`{"type":"ok","response":{"type":"${request.type}"${fields && `,${fields}`}}}`);
    } catch (error) {
      collected.failed(error);
      results.push(`{"type":"error","error":${collected.error}}`);
    }
  }
  return `[${results.join(',')}]`;
}

/** Runs one request. Returns the response's fields other than `type`, as JSON without the enclosing braces. */
async function answer(
  stream: Stream,
  request: StreamRequest,
  collected: CollectedResult,
  allowance: Allowance,
): Promise<string> {
  if (stream.isClosed) throw new HranaError('STREAM_CLOSED', 'the stream is closed; open another with a null baton');
  switch (request.type) {
    case 'execute':
      collected.succeeded(await stream.execute(request.stmt, collected, allowance));
      return `"result":${collected.result}`;
    case 'batch':
      return `"result":${await collectBatch(stream, request.steps, allowance)}`;
    case 'describe':
      return `"result":${allowance.spend(await stream.describe(request.sql))}`;
    case 'get_autocommit':
      return `"is_autocommit":${!stream.inTransaction}`;
    case 'sequence':
      await stream.sequence(request.sql);
      return '';
    case 'store_sql':
      stream.storeSql(request.id, request.sql);
      return '';
    case 'close_sql':
      stream.closeSql(request.id);
      return '';
    case 'close':
      await stream.close();
      return '';
  }
}

async function collectBatch(stream: Stream, steps: readonly BatchStep[], allowance: Allowance): Promise<string> {
  const collected = new Map<number, CollectedResult>();
  await runBatch(stream, steps, allowance, (step) => {
    const sink = new CollectedResult(allowance);
    collected.set(step, sink);
    return sink;
  });
  const list = (part: 'result' | 'error'): string => steps.map((_, i) => collected.get(i)?.[part] ?? 'null').join(',');
  return `{"step_results":[${list('result')}],"step_errors":[${list('error')}]}`;
}
