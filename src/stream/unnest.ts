import { compile } from '../expression/compile.js';
import { evaluate } from '../expression/context.js';
import { describeTerms } from '../expression/describe.js';
import type { Evaluator, Row, Term } from '../expression/term.js';
import type { Execution } from './execution.js';
import type { Operator, RowStream } from './operator.js';
import { BATCH_ROWS } from './operator.js';

/** A row for each element of an array, with its number from 1 in the next slot. Any other value gives none. */
export class Unnest implements Operator {
  private readonly input: Evaluator;

  constructor(
    private readonly array: Term,
    private readonly slot: number,
  ) {
    this.input = compile(array);
  }

  *run(execution: Execution, seed: Row): RowStream {
    const elements = yield* evaluate(execution, this.input, seed);
    if (!Array.isArray(elements)) return;
    for (let from = 0; from < elements.length; from += BATCH_ROWS) {
      if (from > 0 && execution.pacer.due()) yield execution.pacer.pause();
      yield elements.slice(from, from + BATCH_ROWS).map((element, i) => {
        const row = seed.slice();
        row[this.slot] = element;
        row[this.slot + 1] = from + i + 1;
        return row;
      });
    }
  }

  describe(): string {
    return `rows.Emit(UNNEST(${describeTerms([this.array])}))`;
  }
}
