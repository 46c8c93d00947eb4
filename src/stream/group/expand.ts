import { compile } from '../../expression/compile.js';
import { eachRow, evaluateAll } from '../../expression/context.js';
import { describeTerms } from '../../expression/describe.js';
import type { Evaluator, Row, Term } from '../../expression/term.js';
import { isPromise } from '../../runtime/task.js';
import type { Execution } from '../execution.js';
import { BATCH_ROWS, copyRow, type Operator, type RowStream } from '../operator.js';

export interface Expansion {
  /** The keys of all the grouping sets. */
  readonly terms: readonly Term[];
  /** For each set, the positions of its keys in `terms`. */
  readonly sets: readonly (readonly number[])[];
  /** This slot gets the set's number, the next is false for a placeholder row, and the keys follow. */
  readonly firstSlot: number;
}

export function describeSets({ terms, sets }: Expansion): string {
  return sets.map((set) => `(${describeTerms(set.map((key) => terms[key]))})`).join(', ');
}

/**
 * Prepares the input of GROUPING SETS. It copies each row once per set, with NULL for the keys that the set lacks, so
 * that one ordinary aggregate above it computes all the sets in a single pass.
 *
 * The empty set has a group even if the input is empty. In that case it gets a placeholder row, which the aggregates
 * skip.
 */
export class Expand implements Operator {
  private readonly inputs: readonly Evaluator[];

  constructor(
    private readonly input: Operator,
    private readonly expansion: Expansion,
  ) {
    this.inputs = expansion.terms.map(compile);
  }

  *run(execution: Execution, seed: Row): RowStream {
    const { sets } = this.expansion;
    const rowsAtOnce = Math.ceil(BATCH_ROWS / sets.length);
    let isEmpty = true;
    for (const batch of this.input.run(execution, seed)) {
      if (isPromise(batch)) {
        yield batch;
        continue;
      }
      for (let from = 0; from < batch.length; from += rowsAtOnce) {
        isEmpty = false;
        const copies: Row[] = [];
        yield* eachRow(execution, batch.slice(from, from + rowsAtOnce), (row) => {
          const keys = evaluateAll(this.inputs, row, execution);
          for (let set = 0; set < sets.length; set++) copies.push(this.copyFor(set, row, keys));
        });
        yield copies;
        if (execution.pacer.due()) yield execution.pacer.pause();
      }
    }
    const totals = isEmpty ? sets.flatMap((keys, set) => (keys.length === 0 ? [this.copyFor(set, seed)] : [])) : [];
    if (totals.length > 0) yield totals;
  }

  /** Without `keys`, creates a placeholder row. */
  private copyFor(set: number, row: Row, keys?: Row): Row {
    const { terms, sets, firstSlot } = this.expansion;
    const copy = copyRow(row);
    copy[firstSlot] = set;
    copy[firstSlot + 1] = keys !== undefined;
    for (let key = 0; key < terms.length; key++) copy[firstSlot + 2 + key] = null;
    if (keys !== undefined) for (const key of sets[set]) copy[firstSlot + 2 + key] = keys[key];
    return copy;
  }

  describe(): string {
    return `${this.input.describe()} | rows.Expand(${describeSets(this.expansion)})`;
  }
}
