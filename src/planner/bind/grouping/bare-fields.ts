/**
 * SQLite allows a "bare" field, which is neither grouped nor aggregated, like `name` in `SELECT name, max(age) FROM
 * users`. All bare fields come from one row of the group: the row with the min or max if the query computes one, and
 * otherwise the first row.
 *
 * Each bare field becomes a separate aggregate. They all choose their row by the same rule from the same values, so
 * they choose the same row.
 */

import type { Value } from '../../../document/value.js';
import { truthOf } from '../../../document/value.js';
import { orderOf } from '../../../expression/collation.js';
import type { AggregateDefinition } from '../../../expression/functions/aggregates.js';
import {
  type Application,
  application,
  commonType,
  constant,
  type FieldTerm,
  type Operation,
  rewrite,
  sameTerm,
  type Term,
} from '../../../expression/term.js';
import type { AggregateCall } from '../../../stream/group/aggregate.js';
import type { Scope } from '../scope.js';

const SIGNS: Readonly<Record<string, number>> = { 'min(value)': -1, 'max(value)': 1 };

/** Returns the call of min or max that chooses the row. If there are several, the last one does. */
export function choosingCall(calls: readonly AggregateCall[]): AggregateCall | undefined {
  return calls.findLast(({ definition }) => definition.usage in SIGNS);
}

/** Wraps the argument of min or max in a one-element array, or returns NULL if the call's FILTER skips the row. */
const CANDIDATE: Operation = {
  type: 'array',
  compile:
    ([argument, filter]) =>
    (row, context) =>
      truthOf(filter(row, context)) ? [argument(row, context)] : null,
};

/** The aggregate for a bare field. Its state is `[the field, the argument of min or max]` for the row chosen so far. */
function fromChosenRow(sign: number): AggregateDefinition {
  return {
    usage: 'bare(value, candidate)',
    about: 'The value in the row that min or max chooses.',
    example: ['max(n), n', '2, 2'],
    type: ([value]) => commonType([value]),
    takesNull: true,
    fold([, candidates]) {
      const order = orderOf((candidates as Partial<Application>).operands?.slice(0, 1) ?? []);
      const wins = (key: Value, best: Value): boolean => best === null || (key !== null && sign * order(key, best) > 0);
      return {
        step(state, value, candidate) {
          const [key] = (candidate ?? [null]) as Value[];
          return state === null || (candidate !== null && wins(key, (state as Value[])[1])) ? [value, key] : state;
        },
        finish: (state) => state && (state as Value[])[0],
      };
    },
  };
}

export class BareFields {
  /** The aggregates created for the bare fields. */
  readonly calls: AggregateCall[] = [];
  private readonly definition: AggregateDefinition;
  private readonly candidate: Term;

  constructor(
    private readonly scope: Scope,
    chooser: AggregateCall | undefined,
  ) {
    this.definition = fromChosenRow(chooser ? SIGNS[chooser.definition.usage] : 0);
    this.candidate = chooser
      ? application('CANDIDATE', CANDIDATE, [chooser.operands[0], chooser.filter ?? constant(true)], chooser.source)
      : constant(null);
  }

  replaceIn(term: Term, isGrouped: (term: Term) => boolean): Term {
    return rewrite(term, (part) => {
      if (isGrouped(part)) return part;
      if (part.kind !== 'field') return undefined;
      return {
        ...part,
        slot: this.slotOf(part),
        path: [],
        structure: undefined,
        withColumn: undefined,
        exactForm: undefined,
      };
    });
  }

  private slotOf(field: FieldTerm): number {
    const known = this.calls.find(({ operands }) => sameTerm(operands[0], field));
    if (known !== undefined) return known.slot;
    const slot = this.scope.allocate(1);
    const { definition, candidate } = this;
    const operands = [field, candidate];
    this.calls.push({
      definition,
      operands,
      distinct: false,
      orderBy: [],
      filter: undefined,
      slot,
      source: field.source,
    });
    return slot;
  }
}
