/** Runs each step of a batch whose condition holds. A pipeline collects the results, and a cursor streams them. */
import type { BatchCondition, BatchStep } from './requests.js';
import type { Allowance } from './results.js';
import type { ResultSink } from './statement.js';
import type { Stream } from './stream.js';

export interface StepSink extends ResultSink {
  /** Receives the string that `runStatement` returns. */
  succeeded(counts: string): void | Promise<void>;
  failed(error: unknown): void | Promise<void>;
}

type StepOutcome = 'ok' | 'error' | 'skipped';

export async function runBatch(
  stream: Stream,
  steps: readonly BatchStep[],
  allowance: Allowance,
  sinkFor: (step: number) => StepSink,
): Promise<void> {
  const outcomes: StepOutcome[] = steps.map(() => 'skipped');
  for (const [i, { condition, stmt }] of steps.entries()) {
    if (stream.isClosed) return;
    if (condition !== undefined && !holds(condition, outcomes, stream)) continue;
    const sink = sinkFor(i);
    try {
      await sink.succeeded(await stream.execute(stmt, sink, allowance));
      outcomes[i] = 'ok';
    } catch (error) {
      await sink.failed(error);
      outcomes[i] = 'error';
    }
  }
}

function holds(condition: BatchCondition, outcomes: readonly StepOutcome[], stream: Stream): boolean {
  switch (condition.type) {
    case 'ok':
    case 'error':
      return outcomes[condition.step] === condition.type;
    case 'not':
      return !holds(condition.operand, outcomes, stream);
    case 'and':
      return condition.operands.every((operand) => holds(operand, outcomes, stream));
    case 'or':
      return condition.operands.some((operand) => holds(operand, outcomes, stream));
    case 'is_autocommit':
      return !stream.inTransaction;
  }
}
