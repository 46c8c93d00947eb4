import { describeValue } from '../document/json/json.js';
import { isPlainNumber } from '../document/value.js';
import { convertLosslessly } from '../expression/coerce.js';
import { compile } from '../expression/compile.js';
import { type Context, evaluate } from '../expression/context.js';
import { describeTerms } from '../expression/describe.js';
import { isImmediate, type Row, type Term } from '../expression/term.js';
import { GenmaiError } from '../runtime/errors.js';
import { isPromise } from '../runtime/task.js';
import type { Execution } from './execution.js';
import type { FastPath, Operator, RowStream } from './operator.js';

export interface RowWindow {
  readonly limit: Term | undefined;
  readonly offset: Term | undefined;
}

/**
 * Compiles LIMIT and OFFSET to a function that returns the range [start, end) of rows to keep. NULL means the clause is
 * absent.
 */
export function compileWindow({
  limit,
  offset,
}: RowWindow): (row: Row, context: Context) => [start: number, end: number] {
  const count = (
    clause: string,
    term: Term | undefined,
    otherwise: number,
  ): ((row: Row, context: Context) => number) => {
    const input = term && compile(term);
    return (row, context) => {
      const value = convertLosslessly(input?.(row, context) ?? null, 'integer');
      if (value === null) return otherwise;
      if (isPlainNumber(value) && value >= 0 && Math.floor(Number(value)) === Number(value)) return Number(value);
      throw new GenmaiError('TYPE', `${clause} takes a whole number from 0, not ${describeValue(value)}`);
    };
  };
  const [skipped, taken] = [count('OFFSET', offset, 0), count('LIMIT', limit, Number.POSITIVE_INFINITY)];
  return (row, context) => {
    const start = skipped(row, context);
    return [start, start + taken(row, context)];
  };
}

/** LIMIT and OFFSET. */
export class Take implements Operator {
  readonly fastPath: FastPath | undefined;
  private readonly positions: ReturnType<typeof compileWindow>;

  constructor(
    private readonly input: Operator,
    private readonly window: RowWindow,
  ) {
    this.positions = compileWindow(window);
    const { fastPath } = input;
    if (fastPath === undefined || [window.limit, window.offset].some((term) => term && !isImmediate(term))) return;
    this.fastPath = (execution, seed) => {
      const [start, end] = this.positions(seed, execution);
      if (start === end) return [];
      const rows = fastPath(execution, seed, end);
      return rows !== undefined && (start > 0 || rows.length > end) ? rows.slice(start, end) : rows;
    };
  }

  *run(execution: Execution, seed: Row): RowStream {
    const [start, end] = yield* evaluate(execution, this.positions, seed);
    if (start === end) return;
    const rest = start > 0 ? this.input.runFrom?.(execution, seed, start) : undefined;
    let passed = rest === undefined ? 0 : start;
    for (const batch of rest ?? this.input.run(execution, seed)) {
      if (isPromise(batch)) {
        yield batch;
        continue;
      }
      const rows =
        passed >= start && passed + batch.length <= end
          ? batch
          : batch.slice(Math.max(start - passed, 0), end - passed);
      passed += batch.length;
      if (rows.length > 0) yield rows;
      if (passed >= end) return;
    }
  }

  describe(): string {
    const { limit, offset } = this.window;
    return (
      this.input.describe() +
      (offset ? ` | rows.Skip(${describeTerms([offset])})` : '') +
      (limit ? ` | rows.Take(${describeTerms([limit])})` : '')
    );
  }
}
