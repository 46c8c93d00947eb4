/**
 * Turns `EXISTS` and `IN (SELECT …)` in a WHERE into semi-joins, and `NOT EXISTS` into an anti-join.
 *
 *   before:  FROM users u WHERE EXISTS (SELECT 1 FROM posts p WHERE p.author = u.id)
 *   after:   FROM users u SEMI JOIN posts p ON p.author = u.id
 *
 * The join search can then place the test where it removes the most rows, use a hash join, or start from the subquery.
 */

import { apply } from '../../expression/bind-operation.js';
import { type Application, isApplication, isVolatile, rewrite, type Term } from '../../expression/term.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { filtered, type NodeOf, type Plan, type SelectBlock } from '../plan.js';
import { blockNodes, ownTerms } from '../plan-terms.js';
import { type SubqueryPlan, subqueryOf } from '../subquery-plan.js';
import { canInline, inline, isFromClause } from './inline.js';
import { canSubstitute, inPlaceOf, readsFrame } from './restate.js';
import { parsesText } from './term-safety.js';

const SEMI_JOINS = shortcut('semi-joins');

/** An uncorrelated IN subquery this cheap is not turned into a join. It runs once, and its result is kept as a set. */
const CHEAP_LIST_COST = 30;
const MOST_SLOTS = 128;

export type Simplify = (plan: Plan) => Plan;

/** `simplify` applies the other rules to the subquery before it is inlined into `block`. */
export function joinSubqueries(plan: Plan, block: SelectBlock, simplify: Simplify): Plan {
  if (plan.kind === 'project' || plan.kind === 'derived' || !SEMI_JOINS.enabled) return plan;
  if (!isFromClause(plan))
    return 'input' in plan ? ({ ...plan, input: joinSubqueries(plan.input, block, simplify) } as Plan) : plan;
  if (!('conditions' in plan) || (plan.kind === 'join' && plan.type !== 'INNER') || plan.conditions.some(isVolatile))
    return plan;
  // A join is tested after the other conditions, so leave a subquery in place if it may guard a later condition that
  // can throw.
  const lastGuarded = plan.conditions.findLastIndex(parsesText);
  const joins = plan.conditions.map((each, i) => (i < lastGuarded ? undefined : asJoin(each, block, simplify)));
  if (joins.every((join) => join === undefined)) return plan;
  const conditions = plan.conditions.filter((_, i) => joins[i] === undefined);
  const rest = plan.kind === 'filter' ? filtered(plan.input, conditions) : { ...plan, conditions };
  return joins.reduce<Plan>((left, join) => (join ? { kind: 'join', left, ...join } : left), rest);
}

function asJoin(
  condition: Term,
  block: SelectBlock,
  simplify: Simplify,
): Pick<NodeOf<'join'>, 'type' | 'right' | 'conditions'> | undefined {
  const isNegated = isApplication(condition, 'NOT');
  const tested = isNegated ? condition.operands[0] : condition;
  const isIn = isApplication(tested, 'IN subquery');
  // NOT IN is not a plain anti-join: with a NULL in the list, it is never true. See not-in.ts.
  if (isIn && isNegated) return undefined;
  const call = (isIn ? tested.operands[1] : tested) as Application;
  const subquery = subqueryOf(call);
  if (subquery?.compared === undefined || !subquery.repeatable || !isWorthJoining(subquery, call)) return undefined;
  const joined = inlined(subquery, call, isIn, block, simplify) ?? asDerived(subquery, call, block);
  if (joined === undefined) return undefined;

  SEMI_JOINS.take();
  const { body, columns } = joined;
  const subject = isIn ? tested.operands[0] : undefined;
  const subjects = subquery.compared.length > 1 ? (subject as Application).operands : [subject as Term];
  const equalities = subquery.compared.map((column, i) => {
    const own = rewrite(column, (part) =>
      part.kind === 'field' ? inPlaceOf(part, columns[part.slot], part.path) : undefined,
    );
    return apply('=', subjects[i], own);
  });
  const [right, where] = splitWhere(body);
  return { type: isNegated ? 'ANTI' : 'SEMI', right, conditions: [...where, ...equalities] };
}

/** A subquery that has been moved into the working row of the enclosing SELECT. */
type Joined = ReturnType<typeof inline>;

function inlined(
  { plan, frame }: SubqueryPlan,
  call: Application,
  isIn: boolean,
  block: SelectBlock,
  simplify: Simplify,
): Joined | undefined {
  const query = rowsOnly(simplify(plan), isIn);
  const given = { frame, values: call.operands };
  if (query === undefined || !canInline(query.input, given) || block.width + query.block.width > MOST_SLOTS)
    return undefined;
  const fits = isIn ? query.terms.every(canSubstitute) : isCorrelatedByEquality(query.input, frame);
  // A join may evaluate these on rows that the subquery's conditions remove.
  const exposed = [
    ...(isIn ? query.terms : []),
    ...(call.operands.length > 0 ? blockNodes(query.input).flatMap(ownTerms) : []),
  ];
  return fits && !exposed.some(parsesText) ? inline(query, given, block) : undefined;
}

/**
 * A list of rows cannot drive an index search. So a subquery after `(a, b) IN` that cannot be inlined is joined as a
 * FROM subquery.
 */
function asDerived({ plan, compared = [] }: SubqueryPlan, call: Application, block: SelectBlock): Joined | undefined {
  if (compared.length < 2 || call.operands.length > 0) return undefined;
  const slot = block.width++;
  return {
    body: { kind: 'derived', input: plan, slot, stable: true, repeatable: true },
    columns: compared.map(({ source }, i) => ({ kind: 'field', slot, path: [i], type: 'any', source })),
  };
}

function isWorthJoining({ built, compared = [] }: SubqueryPlan, call: Application): boolean {
  if (call.operands.length > 0 || compared.length > 1) return true;
  return compared.length === 1 && built.cost > CHEAP_LIST_COST;
}

/**
 * Strips what cannot affect the test: sorts, DISTINCT, and a positive LIMIT under EXISTS. Returns `undefined` unless
 * only a FROM and a WHERE remain.
 */
function rowsOnly(plan: Plan, isIn: boolean): NodeOf<'project'> | undefined {
  if (plan.kind !== 'project') return undefined;
  let { input } = plan;
  if (input.kind === 'take' && !isIn) {
    const { limit, offset } = input.window;
    if (offset === undefined && limit?.kind === 'constant' && typeof limit.value === 'number' && limit.value >= 1)
      input = input.input;
  }
  while (input.kind === 'sort' || input.kind === 'distinct') input = input.input;
  const readsTable = blockNodes(input).some((node) => node.kind === 'table');
  return readsTable && isFromClause(input) ? { ...plan, input } : undefined;
}

/**
 * Without an equality a join has nothing to hash. The subquery is then better, since it caches its result for each set
 * of arguments.
 */
function isCorrelatedByEquality(body: Plan, frame: number): boolean {
  return splitWhere(body)[1].some((each) => isApplication(each, '=') && readsFrame(each, frame));
}

function splitWhere(body: Plan): [from: Plan, where: readonly Term[]] {
  if (body.kind === 'table') return [{ ...body, conditions: [] }, body.conditions];
  return body.kind === 'filter' ? [body.input, body.conditions] : [body, []];
}
