import { startsWithPath } from '../../../document/path.js';
import { isStructure } from '../../../expression/json/operands.js';
import type { Application, Term } from '../../../expression/term.js';
import { sameTerm, slotsOf } from '../../../expression/term.js';
import { printExpression } from '../../../parser/print/print-query.js';
import { GenmaiError } from '../../../runtime/errors.js';
import type { AggregateCall } from '../../../stream/group/aggregate.js';
import type { Scope } from '../scope.js';

/** Checks that the terms evaluated after grouping read only values that are constant within a group. */
export class Grouping {
  /** The slots that are constant within a group: aggregate results, and tables whose primary key is grouped. */
  private readonly constantInGroup: Set<number>;

  constructor(
    scope: Scope,
    private readonly keys: readonly Term[],
    aggregates: readonly AggregateCall[],
  ) {
    this.constantInGroup = new Set(aggregates.map((call) => call.slot));
    if (keys.some((term) => [...slotsOf(term)].some((slot) => this.constantInGroup.has(slot))))
      throw new GenmaiError('MISUSE', 'an aggregate is not allowed in GROUP BY');
    for (const { stored } of scope.sources) {
      if (stored?.keyFields.every((field) => this.isKey(field)))
        this.constantInGroup.add(stored.document.slot).add(stored.document.slot + 1);
    }
  }

  readonly isGrouped = (term: Term): boolean => this.strayField(term) === undefined;

  require(term: Term): void {
    const stray = this.strayField(term);
    if (stray === undefined) return;
    const name = printExpression(stray.source);
    throw new GenmaiError(
      'MISUSE',
      `${name} may differ within a group: add it to GROUP BY, or use it in an aggregate such as any_value(${name})`,
    );
  }

  private isKey(term: Term): boolean {
    return this.keys.some(
      (key) =>
        sameTerm(key, term) ||
        (key.kind === 'field' &&
          term.kind === 'field' &&
          startsWithPath(term.path, key.path) &&
          sameTerm(key, { ...term, path: key.path })),
    );
  }

  private strayField(term: Term): Term | undefined {
    if (this.isKey(term)) return undefined;
    if (term.kind === 'field')
      return term.outer === undefined && !this.constantInGroup.has(term.slot) ? term : undefined;
    for (const operand of term.kind === 'application' ? liveOperands(term) : []) {
      const stray = this.strayField(operand);
      if (stray !== undefined) return stray;
    }
    return undefined;
  }
}

function isFixedNumber(term: Term): boolean {
  if (term.kind !== 'application') return term.kind === 'constant' && Number.isFinite(term.value);
  return ['NEGATE', 'PLUS', '+', '-', '*'].includes(term.name) && term.operands.every(isFixedNumber);
}

/** The operands that can be evaluated. COALESCE never evaluates anything after a non-NULL constant. */
function liveOperands(term: Application): readonly Term[] {
  const { name, operands } = term;
  if (isStructure(term)) return operands.slice(0, 1);
  const isNeverNull = (operand: Term): boolean =>
    isFixedNumber(operand) || (operand.kind === 'constant' && operand.value !== null);
  const last = name === 'coalesce' ? operands.findIndex(isNeverNull) : -1;
  return last < 0 ? operands : operands.slice(0, last);
}
