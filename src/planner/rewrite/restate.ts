/**
 * Replaces references to a subquery's columns with the expressions that compute them. Given `(SELECT price * qty AS
 * total …) v`, the term `v.total > 100` is restated as `price * qty > 100`.
 */

import { descend } from '../../expression/bind.js';
import { collationOf } from '../../expression/collation.js';
import { unary } from '../../expression/operators.js';
import { application, type FieldTerm, rewrite, someTerm, type Term, typeOf } from '../../expression/term.js';
import type { Arguments } from '../plan.js';

/**
 * Returns the term that replaces `use`: the part of `value` at `path`. The surrounding operators were bound for the
 * type and collation of `use`, so the result keeps both.
 */
export function inPlaceOf(use: FieldTerm, value: Term, path: FieldTerm['path']): Term {
  if (value.kind === 'field') return { ...use, outer: value.outer, slot: value.slot, path: [...value.path, ...path] };
  const inner = descend(value, path);
  // IS treats a constant TRUE or FALSE differently from any other boolean.
  const isAlike = typeOf(inner) === use.type && !(inner.kind === 'constant' && typeof inner.value === 'boolean');
  if (isAlike && collationOf(inner) === use.collation) return inner;
  const same = { ...unary(use.type, (given) => given), collation: use.collation };
  return application(`COLUMN ${use.type}`, same, [inner], use.source);
}

export function isColumnOf(term: Term, slot: number): term is FieldTerm {
  return term.kind === 'field' && term.outer === undefined && term.slot === slot;
}

/** Returns the terms that read columns of the subquery in `slot`, or `undefined` if some term needs its whole row. */
export function columnUses(terms: readonly Term[], slot: number): FieldTerm[] | undefined {
  const uses: FieldTerm[] = [];
  const needsWholeRow = (part: Term): boolean => {
    if (isColumnOf(part, slot)) return uses.push(part) > 0 && part.path.length === 0;
    return (
      part.kind === 'application' &&
      part.operation.pinned === true &&
      part.operands.some((each) => isColumnOf(each, slot))
    );
  };
  return terms.some((term) => someTerm(term, needsWholeRow)) ? undefined : uses;
}

export function columnOf(use: FieldTerm, columns: readonly Term[]): Term {
  return columns[use.path[0] as number];
}

/** Whether a column's expression can replace its uses. A COLLATE inside it would leak to the surrounding operators. */
export function canSubstitute(column: Term): boolean {
  return !someTerm(column, (part) => part.kind === 'application' && part.name.startsWith('COLLATE '));
}

export function restate(term: Term, slot: number, columns: readonly Term[]): Term {
  return rewrite(term, (part) =>
    isColumnOf(part, slot) ? inPlaceOf(part, columnOf(part, columns), part.path.slice(1)) : undefined,
  );
}

export function readsFrame(term: Term, frame: number): boolean {
  return someTerm(term, (part) => part.kind === 'field' && part.outer === frame);
}

/** Substitutes the values of a subquery's arguments into one of its terms. */
export function withValues(term: Term, { frame, values }: Arguments): Term {
  return rewrite(term, (part) =>
    part.kind === 'field' && part.outer === frame ? inPlaceOf(part, values[part.slot], part.path) : undefined,
  );
}
