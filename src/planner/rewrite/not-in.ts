/**
 * Turns `x NOT IN (SELECT y …)` into an anti-join if neither x nor y can be NULL.
 *
 *   before:  FROM users u WHERE u.id NOT IN (SELECT author FROM posts)
 *   after:   FROM users u ANTI JOIN posts p ON u.id = p.author
 *
 * A few rows can then be looked up in an index, instead of building the whole list first.
 */

import { type Application, isApplication, isVolatile, sameTerm, type Term, typeOf } from '../../expression/term.js';
import { isStoredTerm } from '../../indexes/match-terms.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { filtered, type JoinPlan, type Plan, type SelectBlock, type TablePlan } from '../plan.js';
import { isFromClause } from './inline.js';
import type { Simplify } from './semi-joins.js';
import { joinSubqueries } from './semi-joins.js';

const NOT_IN_AS_JOIN = shortcut('NOT IN as an anti-join');

/** `simplify` applies the other rules to the subquery before it is inlined into `block`. */
export function joinNotIn(plan: Plan, block: SelectBlock, simplify: Simplify): Plan {
  if (plan.kind === 'project' || plan.kind === 'derived' || !NOT_IN_AS_JOIN.enabled) return plan;
  if (!isFromClause(plan))
    return 'input' in plan ? ({ ...plan, input: joinNotIn(plan.input, block, simplify) } as Plan) : plan;
  if (!('conditions' in plan) || (plan.kind === 'join' && plan.type !== 'INNER') || plan.conditions.some(isVolatile))
    return plan;
  const joins = plan.conditions.map((condition) => asAntiJoin(condition, plan, block, simplify));
  if (joins.every((join) => join === undefined)) return plan;
  const conditions = plan.conditions.filter((_, i) => joins[i] === undefined);
  const rest = plan.kind === 'filter' ? filtered(plan.input, conditions) : { ...plan, conditions };
  return joins.reduce<Plan>((left, join) => (join ? { ...join, left } : left), joinSubqueries(rest, block, simplify));
}

function asAntiJoin(condition: Term, from: Plan, block: SelectBlock, simplify: Simplify): JoinPlan | undefined {
  const tested = isApplication(condition, 'NOT') ? condition.operands[0] : undefined;
  if (tested === undefined || !isApplication(tested, 'IN subquery') || !isNeverNull(tested.operands[0], from))
    return undefined;
  const semi = joinSubqueries({ ...from, conditions: [tested] } as Plan, block, simplify);
  if (semi.kind !== 'join' || semi.type !== 'SEMI') return undefined;
  // The last condition of a semi-join compares the subject with the subquery's column.
  const { operands } = semi.conditions.at(-1) as Application;
  const isScalar = operands.every((operand) => ['integer', 'text', 'timestamp'].includes(typeOf(operand)));
  const list = filtered(semi.right, semi.conditions.slice(0, -1));
  return isScalar && isNeverNull(operands[1], list) && NOT_IN_AS_JOIN.take() ? { ...semi, type: 'ANTI' } : undefined;
}

/** Whether a term is non-NULL in every row of a FROM clause. An outer join can make even a NOT NULL field NULL. */
function isNeverNull(term: Term, from: Plan): boolean {
  const isTested = (conditions: readonly Term[]): boolean => conditions.some((each) => saysNotNull(each, term));
  if (from.kind === 'table') return isRequired(term, from) || isTested(from.conditions);
  if (from.kind === 'filter') return isTested(from.conditions) || isNeverNull(term, from.input);
  if (from.kind !== 'join' || from.type === 'FULL') return false;
  if (isNeverNull(term, from.left)) return true;
  return from.type === 'INNER' && (isTested(from.conditions) || isNeverNull(term, from.right));
}

function saysNotNull(condition: Term, term: Term): boolean {
  const negated = isApplication(condition, 'NOT') ? condition.operands[0] : undefined;
  if (negated === undefined || !isApplication(negated, 'IS')) return false;
  const [subject, value] = negated.operands;
  return value.kind === 'constant' && value.value === null && sameTerm(subject, term);
}

function isRequired(term: Term, { table, slot }: TablePlan): boolean {
  if (term.kind !== 'field' || term.outer !== undefined || term.slot !== slot) return false;
  if (table.primaryKey?.parts.some((part) => isStoredTerm(term, slot, part.term))) return true;
  return (
    term.path.length === 1 && table.definition.fields.some(({ name, notNull }) => name === term.path[0] && notNull)
  );
}
