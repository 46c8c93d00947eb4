/**
 * A scan cannot evaluate a subquery, because a subquery may have to wait. So if a query vector comes from a subquery,
 * as in `cosine_distance(embedding, (SELECT embedding FROM note WHERE id = ?))`, it is evaluated before the scan
 * starts, and a stand-in supplies its value. If the subquery fails, the error is thrown only when a row needs the
 * vector.
 */

import type { Value } from '../../document/value.js';
import { compile } from '../../expression/compile.js';
import { evaluate, type Row } from '../../expression/context.js';
import {
  type Application,
  application,
  type Evaluator,
  isCorrelated,
  isImmediate,
  isVolatile,
  type Operation,
  rewrite,
  slotsOf,
  someTerm,
  type Term,
} from '../../expression/term.js';
import { metricOf } from '../../expression/vector-terms.js';
import { GenmaiError, raise } from '../../runtime/errors.js';
import { shortcut } from '../../runtime/shortcuts.js';
import type { Execution } from '../execution.js';
import type { Operator, RowStream } from '../operator.js';
import type { PlannedOperation } from '../subquery.js';

const QUERY_VECTORS_FIRST = shortcut('query vectors first');

class StandIn implements Operation {
  readonly type = 'any';

  constructor(readonly original: Term) {}

  compile(): Evaluator {
    return (_, context) => {
      const outcome = context.memo.get(this) as Value | GenmaiError;
      return outcome instanceof GenmaiError ? raise(outcome) : outcome;
    };
  }
}

/** Whether a term may wait, but is constant for the whole statement and has no side effects. */
function canBeReadFirst(term: Term): boolean {
  if (isImmediate(term) || isVolatile(term) || isCorrelated(term) || slotsOf(term).size > 0) return false;
  return !someTerm(term, (part) => {
    const operation: PlannedOperation | undefined = part.kind === 'application' ? part.operation : undefined;
    return operation?.waits === true && !operation.subquery?.repeatable;
  });
}

/** Replaces a term's query vectors with stand-ins. Returns the term unchanged if it would still have to wait. */
export function withStandIns(term: Term): Term {
  if (isImmediate(term)) return term;
  const replace = (operand: Term): Term =>
    canBeReadFirst(operand) ? application('query vector', new StandIn(operand), [], operand.source) : operand;
  const changed = rewrite(term, (part) =>
    metricOf(part) ? { ...(part as Application), operands: (part as Application).operands.map(replace) } : undefined,
  );
  return isImmediate(changed) && QUERY_VECTORS_FIRST.take() ? changed : term;
}

function standInsOf(term: Term): StandIn[] {
  if (term.kind !== 'application') return [];
  return term.operation instanceof StandIn ? [term.operation] : term.operands.flatMap(standInsOf);
}

/** Evaluates the values of the stand-ins, then runs its input. */
export class QueryVectorsFirst implements Operator {
  private readonly readers: readonly Evaluator[];

  /** Returns `input` itself if the terms have no stand-in. */
  static around(input: Operator, terms: readonly Term[]): Operator {
    const standIns = terms.flatMap(standInsOf);
    return standIns.length === 0 ? input : new QueryVectorsFirst(input, standIns);
  }

  private constructor(
    private readonly input: Operator,
    private readonly standIns: readonly StandIn[],
  ) {
    this.readers = standIns.map(({ original }) => compile(original));
  }

  *run(execution: Execution, seed: Row): RowStream {
    for (const [i, standIn] of this.standIns.entries()) {
      if (execution.memo.has(standIn)) continue;
      try {
        execution.memo.set(standIn, yield* evaluate(execution, this.readers[i], seed));
      } catch (error) {
        if (!(error instanceof GenmaiError)) throw error;
        execution.memo.set(standIn, error);
      }
    }
    yield* this.input.run(execution, seed);
  }

  describe(): string {
    return this.input.describe();
  }
}
