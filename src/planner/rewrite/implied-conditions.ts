/**
 * Derives extra conditions on a single table, for push-filters.ts. They do not change the result, but they remove rows
 * earlier and can use an index.
 *
 *   before:  WHERE a.x = b.x AND a.x = 5
 *   after:   WHERE a.x = b.x AND a.x = 5 AND b.x = 5
 */

import type { Value } from '../../document/value.js';
import { apply } from '../../expression/bind-operation.js';
import {
  askIfGiven,
  conjunctsOf,
  isApplication,
  isImmediate,
  isKnown,
  readsAny,
  readsOnly,
  sameTerm,
  slotsOf,
  type Term,
  typeOf,
} from '../../expression/term.js';
import { isTime } from '../../indexes/bound.js';
import { shortcut } from '../../runtime/shortcuts.js';
import type { Plan } from '../plan.js';
import { cannotFail } from './term-safety.js';

const ACROSS_EQUALITIES = shortcut('constants across equalities');
const OR_ARMS = shortcut('conditions implied by an OR');
const ROW_LISTS = shortcut('lists of rows');

/** The conditions that every row of a part of a FROM clause meets. */
export function factsOf(plan: Plan): readonly Term[] {
  if (plan.kind === 'table') return plan.conditions;
  if (plan.kind === 'filter') return [...factsOf(plan.input), ...plan.conditions];
  if (plan.kind !== 'join' || plan.type === 'FULL') return [];
  return plan.type === 'INNER'
    ? [...factsOf(plan.left), ...factsOf(plan.right), ...plan.conditions]
    : factsOf(plan.left);
}

/** A condition that restricts a term of the row to values that do not depend on the row, such as `a.x IN (1, 2)`. */
interface Restriction {
  readonly operator: '=' | 'IN';
  readonly subject: Term;
  readonly values: Term;
}

const readsRow = (term: Term): boolean => slotsOf(term).size > 0;

export function restrictionOf(condition: Term): Restriction | undefined {
  if ((!isApplication(condition, '=') && !isApplication(condition, 'IN')) || !isImmediate(condition)) return undefined;
  const [first, second] = condition.operands;
  if (readsRow(first) && !readsRow(second)) return { operator: condition.name, subject: first, values: second };
  const isMirrored = condition.name === '=' && readsRow(second) && !readsRow(first);
  return isMirrored ? { operator: '=', subject: second, values: first } : undefined;
}

const holdsTime = (value: Value): boolean => (Array.isArray(value) ? value.some(isTime) : isTime(value));

/**
 * Whether `=` is transitive for a term's type. It is not for every type: two different strings can equal one TIMESTAMP.
 */
export function equalsOnlyItself(term: Term): boolean {
  return ['integer', 'double', 'decimal', 'boolean', 'blob'].includes(typeOf(term));
}

function isNoTime(values: Term): boolean {
  if (isApplication(values, 'ARRAY')) return values.operands.every(isNoTime);
  return !(askIfGiven(values, holdsTime) ?? !equalsOnlyItself(values));
}

function carriesOver({ subject, values }: Restriction, other: Term): boolean {
  const type = typeOf(subject);
  const isSameType = type === typeOf(other) && (type === 'text' || type === 'timestamp');
  return isSameType || equalsOnlyItself(subject) || equalsOnlyItself(other) || isNoTime(values);
}

/** Derives `b = 5` from `a = b` and `a = 5`. Returns only new conditions that read nothing but `slots`. */
export function acrossEqualities(facts: readonly Term[], slots: readonly number[]): Term[] {
  const restrictions = ACROSS_EQUALITIES.enabled ? facts.flatMap((fact) => restrictionOf(fact) ?? []) : [];
  if (restrictions.length === 0) return [];
  const pairs = facts.flatMap((fact) => {
    const isLink = isApplication(fact, '=') && fact.operands.every(readsRow) && isImmediate(fact) && cannotFail(fact);
    return isLink ? [fact.operands, fact.operands.toReversed()] : [];
  });
  const implied: Term[] = [];
  // `restrictions` grows during the loop, so chains of equalities are followed to their end.
  for (const restriction of restrictions) {
    for (const [near, far] of pairs) {
      if (!sameTerm(near, restriction.subject) || restrictions.some(({ subject }) => sameTerm(subject, far))) continue;
      if (!carriesOver(restriction, far)) continue;
      restrictions.push({ ...restriction, subject: far });
      if (readsOnly(far, slots) && ACROSS_EQUALITIES.take())
        implied.push(apply(restriction.operator, far, restriction.values));
    }
  }
  return implied;
}

/** Derives `a.x = 1 OR a.x = 3` from `(a.x = 1 AND b.y = 2) OR (a.x = 3 AND b.y = 4)`, where `a` fills `slots`. */
export function impliedByArms(conditions: readonly Term[], slots: readonly number[]): Term[] {
  return conditions.flatMap((condition) => {
    if (!isApplication(condition, 'OR') || readsOnly(condition, slots) || !readsAny(condition, slots)) return [];
    const isOwn = (term: Term): boolean =>
      readsRow(term) && readsOnly(term, slots) && isImmediate(term) && cannotFail(term);
    const arms = condition.operands.map((arm) => conjunctsOf(arm).filter(isOwn));
    if (arms.some((arm) => arm.length === 0) || !OR_ARMS.take()) return [];
    return apply('OR', ...arms.map((arm) => (arm.length === 1 ? arm[0] : apply('AND', ...arm))));
  });
}

/** Derives `a IN (1, 3)` and `b IN (2, 4)`, which can use an index, from `(a, b) IN ((1, 2), (3, 4))`. */
export function impliedByRowList(condition: Term): Term[] {
  if (!isApplication(condition, 'IN rows')) return [];
  const [subject, list] = condition.operands;
  if (!isApplication(subject, 'ARRAY') || !isApplication(list, 'ARRAY') || !isKnown(list) || !isImmediate(subject))
    return [];
  const rows = list.operands.flatMap((row) =>
    isApplication(row, 'ARRAY') && row.operands.length === subject.operands.length ? [row.operands] : [],
  );
  if (rows.length < list.operands.length || !ROW_LISTS.take()) return [];
  return subject.operands.map((part, i) => apply('IN', part, apply('ARRAY', ...rows.map((row) => row[i]))));
}
