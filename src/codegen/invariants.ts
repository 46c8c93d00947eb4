/**
 * Generates the code for *invariant* terms, which do not read the scanned row: constants, parameters, and fields of other
 * tables. The interpreter evaluates each of them once per batch, before the loop starts.
 *
 * If an invariant throws, or is not of the kind that the code was generated for, the loop returns -1 and the whole batch is
 * interpreted. So an error is reported only if some row needs the value, exactly as it would be without compilation.
 */

import { parseTimestamp } from '../document/time/timestamp.js';
import type { Value } from '../document/value.js';
import { compile, compileOperand } from '../expression/compile.js';
import type { Context, Row } from '../expression/context.js';
import { sqliteLikePattern } from '../expression/sqlite/patterns.js';
import type { Term } from '../expression/term.js';
import { GenmaiError } from '../runtime/errors.js';
import { AsciiLike } from './ascii-like.js';
import { toQueryVector } from './packed-vectors.js';
import type { GeneratedSource } from './source.js';

/** Sample rows and parameters from when the code was generated. The code is specialised for their kinds of value. */
export interface Observed {
  readonly documents: readonly Value[];
  readonly seed: Row;
  readonly context: Context;
}

/** Each function converts a value to the form that a template needs, or returns `undefined` if it is of another kind. */
const PREPARE = {
  number: (value: Value) => (typeof value === 'number' ? value : undefined),
  position: (value: Value) => (Number.isSafeInteger(value) && (value as number) >= 1 ? value : undefined),
  time(value: Value) {
    const time = typeof value === 'string' ? parseTimestamp(value) : value;
    return time instanceof Date ? time.getTime() : undefined;
  },
  text: (value: Value) =>
    typeof value === 'string' && value.isWellFormed() ? new TextEncoder().encode(value) : undefined,
  vector: toQueryVector,
  pattern: (value: Value) => (typeof value === 'string' && value.isWellFormed() ? new AsciiLike(value) : undefined),
  sqlitePattern: (value: Value) =>
    typeof value === 'string' && value.isWellFormed() ? new AsciiLike(value, sqliteLikePattern) : undefined,
};

export class InvariantWriter {
  /** Statements are added to `setup`, which runs once per batch. */
  constructor(
    private readonly source: GeneratedSource,
    private readonly setup: string[],
    private readonly observed: Observed,
  ) {}

  /** The term's value at the time of generation, or `undefined` if evaluating it throws. */
  observe(term: Term): Value | undefined {
    const { seed, context } = this.observed;
    return unlessItFails(() => compile(term)(seed, context));
  }

  /** Whether the term's observed value can be converted to `kind`. */
  canPrepare(term: Term, kind: keyof typeof PREPARE): boolean {
    return PREPARE[kind](this.observe(term) ?? null) !== undefined;
  }

  /** Returns a variable that holds the term's value. */
  value(term: Term): string {
    const evaluator = compileOperand(term);
    return this.declare((seed, context) => unlessItFails(() => evaluator(seed, context)));
  }

  /** Returns a variable that holds the term's value, converted to `kind`. It is converted again only when it changes. */
  prepared(term: Term, kind: keyof typeof PREPARE): string {
    const evaluator = compileOperand(term);
    let [last, result]: [Value | undefined, unknown] = [undefined, undefined];
    return this.declare((seed, context) =>
      unlessItFails(() => {
        const value = evaluator(seed, context);
        if (value !== last) [result, last] = [PREPARE[kind](value), value];
        return result;
      }),
    );
  }

  private declare(read: (seed: Row, context: Context) => unknown): string {
    const variable = this.source.local('given');
    this.setup.push(
      `const ${variable} = ${this.source.constant('read', read)}(seed, context); if (${variable} === undefined) return -1;`,
    );
    return variable;
  }
}

function unlessItFails<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof GenmaiError) return undefined;
    throw error;
  }
}
