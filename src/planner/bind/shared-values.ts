import { collationOf } from '../../expression/collation.js';
import { columnScale } from '../../expression/decimal/scale.js';
import { rewrite, type Term, typeOf } from '../../expression/term.js';
import type { Plan } from '../plan.js';
import type { Scope } from './scope.js';

/** Whether two terms come from the same place in the SQL text, as an alias and the column that it names do. */
export function sameCall(a: Term, b: Term): boolean {
  return a.source === b.source && a.kind === b.kind;
}

/**
 * Volatile terms, such as `random()`, that are used in several places. Each is evaluated once per row into a slot, so
 * that all uses agree.
 */
export class SharedValues {
  private readonly firstSlot: number;

  constructor(
    scope: Scope,
    private readonly terms: readonly Term[],
    private readonly same: (a: Term, b: Term) => boolean,
  ) {
    this.firstSlot = scope.allocate(terms.length);
  }

  computeAbove(input: Plan): Plan {
    return this.terms.length === 0 ? input : { kind: 'compute', input, terms: this.terms, firstSlot: this.firstSlot };
  }

  readFromSlots(terms: Term[]): Term[] {
    const fromSlot = (part: Term): Term | undefined => {
      const exact = this.terms.findIndex((term) => sameCall(term, part));
      const at = exact >= 0 ? exact : this.terms.findIndex((term) => this.same(term, part));
      return at < 0
        ? undefined
        : {
            kind: 'field',
            slot: this.firstSlot + at,
            path: [],
            type: typeOf(part),
            scale: columnScale(part),
            collation: collationOf(part),
            source: part.source,
          };
    };
    return this.terms.length === 0 ? terms : terms.map((term) => rewrite(term, fromSlot));
  }
}
