/** Works out the order in which a search of an ordered index returns a table's rows. See ordering.ts. */

import type { Table } from '../../catalog/table.js';
import type { DeclaredType } from '../../document/value.js';
import { isApplication, isImmediate, readsAny, readsOnly, sameTerm, type Term, typeOf } from '../../expression/term.js';
import { excludesNull, pinsOneValue } from '../../indexes/bound.js';
import type { OrderedSearch, TypedPart } from '../../indexes/index.js';
import { isStoredTerm } from '../../indexes/match-terms.js';
import type { TablePlan } from '../plan.js';
import { keyOf, NO_ORDER, type OrderKey, type RowOrder } from './ordering.js';

/** The key parts that a search's entries are sorted by. Entries with equal values are in primary key order. */
export function sortingParts({ primaryKey }: Table, { index }: OrderedSearch): readonly TypedPart[] {
  return index.primary ? index.parts : [...index.parts, ...(primaryKey?.parts ?? [])];
}

export function isPinned({ bounds, parts }: OrderedSearch, i: number): boolean {
  return i < bounds.length && pinsOneValue(bounds[i], parts[i].type);
}

function isRequired({ definition, primaryKey }: Table, { path, expression, term }: TypedPart): boolean {
  if (primaryKey?.parts.some((part) => sameTerm(part.term, term))) return true;
  return (
    expression === undefined &&
    path.length === 1 &&
    definition.fields.some(({ name, notNull }) => name === path[0] && notNull)
  );
}

/** Returns the terms that a table's conditions fix to a single value. */
function fixedByConditions({ conditions, slot }: TablePlan): OrderKey[] {
  const slots = [slot, slot + 1];
  return conditions.flatMap((condition) => {
    if (!isApplication(condition, '=') || !isImmediate(condition)) return [];
    const [term, value] = readsAny(condition.operands[0], slots) ? condition.operands : condition.operands.toReversed();
    if (!readsAny(term, slots) || !readsOnly(term, slots) || readsAny(value, slots)) return [];
    const type = typeOf(term);
    const declared: DeclaredType = type === 'mixed' || type === 'null' ? 'any' : type;
    return pinsOneValue({ kind: '=', value }, declared)
      ? keyOf({ term, descending: false, nullIsGreatest: false })
      : [];
  });
}

/**
 * If `merged` is given, returns the order within each range of the first `merged` parts, not the order of the whole
 * search.
 */
export function orderingOf(plan: TablePlan, search: OrderedSearch, reverse: boolean, merged = 0): RowOrder {
  const { table, slot } = plan;
  const { index, bounds } = search;
  if (index.parts.some((part) => part.each)) return NO_ORDER;
  const parts = sortingParts(table, search);
  const notNull = (i: number): boolean => isRequired(table, parts[i]) || (i < bounds.length && excludesNull(bounds[i]));
  const keyFor = (part: TypedPart, isNotNull: boolean): OrderKey => ({
    is: (term: Term) => isStoredTerm(term, slot, part.term),
    descending: Boolean(part.descending) !== reverse,
    nullIsGreatest: false,
    notNull: isNotNull,
  });
  const identity = table.primaryKey?.parts ?? [];
  const [fixed, keys, seen]: [OrderKey[], OrderKey[], TypedPart[]] = [fixedByConditions(plan), [], []];
  const isSeen = (part: TypedPart): boolean => seen.some((each) => sameTerm(each.term, part.term));
  const isUnique = (): boolean =>
    (identity.length > 0 && identity.every(isSeen)) ||
    (index.unique && index.parts.every((part, i) => isSeen(part) && notNull(i)));
  for (const [i, part] of parts.entries()) {
    if (isUnique()) break;
    if (isSeen(part) || (i < merged && !isPinned(search, i))) continue;
    (isPinned(search, i) ? fixed : keys).push(keyFor(part, notNull(i)));
    seen.push(part);
  }
  const unique = isUnique()
    ? { slots: [slot, slot + 1], identity: identity.map((part) => keyFor(part, true)) }
    : undefined;
  return [{ fixed, keys, unique }];
}
