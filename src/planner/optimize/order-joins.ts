/** Chooses the order of inner joins, and how each join is run. */

import { allFields } from '../../catalog/table.js';
import { isVolatile, slotsOf, type Term } from '../../expression/term.js';
import { filtered, type JoinPlan, mapInputs, type Plan, slotsFilled, slotsNeeded } from '../plan.js';
import { bestAccess, searchEachBranch } from './choose-access.js';
import { equalPairs, estimate, fanOut, rowsRead, type Sizes } from './estimate.js';

/** A search of a key costs about as much as reading and hashing this many rows. */
const LOOKUP_COST = 4;
/** Setting up a hash table costs about as much as reading and hashing this many rows. */
const HASH_COST = 32;

const UNKNOWN_FIELDS = 6;

interface Side {
  readonly plan: Plan;
  readonly slots: readonly number[];
  readonly rows: number;
}

/** Keeps the written order. The right side is held in memory, unless it has to run again for each left row. */
export function joinAsWritten(original: Plan): Plan {
  const plan = mapInputs(original, joinAsWritten);
  if (plan.kind !== 'join') return plan;
  const leftSlots = slotsFilled(plan.left);
  return slotsNeeded(plan.right).some((slot) => leftSlots.includes(slot))
    ? { ...plan, strategy: 'lookup', right: filtered(plan.right, plan.conditions), conditions: [] }
    : { ...plan, strategy: 'hashRight' };
}

export function orderJoins(plan: Plan, sizes: Sizes): Plan {
  const inner = (input: Plan): Plan => orderJoins(input, sizes);
  if (plan.kind !== 'join') return mapInputs(plan, inner);
  const sideOf = (side: Plan): Side => ({ plan: inner(side), slots: slotsFilled(side), rows: estimate(side, sizes) });
  if (plan.type !== 'INNER') return join(plan.type, sideOf(plan.left), sideOf(plan.right), plan.conditions, sizes);

  const sides: Side[] = [];
  const conditions: Term[] = [];
  const gather = (part: Plan): void => {
    if (part.kind !== 'join' || part.type !== 'INNER') return void sides.push(sideOf(part));
    gather(part.left);
    gather(part.right);
    for (const condition of part.conditions) conditions.push(condition);
  };
  gather(plan);
  return joinGreedily(sides, conditions, sizes);
}

/**
 * Starts from the smallest side, and each time adds the one that makes the fewest rows. A side that no condition ties
 * to those before it waits until there is no other, so a cross product is formed only where the query asks for one.
 */
function joinGreedily(sides: readonly Side[], conditions: readonly Term[], sizes: Sizes): Plan {
  const missing = new Set(sides.flatMap((side) => side.slots));
  const waiting = new Map(sides.map((side) => [side, slotsNeeded(side.plan).filter((slot) => missing.has(slot))]));
  // A volatile condition must be tested once for each finished row.
  const unused = new Map(
    conditions.map((condition) => [condition, isVolatile(condition) ? [...missing] : [...slotsOf(condition)]]),
  );
  let joined: Side | undefined;
  while (waiting.size > 0) {
    let best: { side: Side; ready: Term[]; tied: boolean; rows: number } | undefined;
    for (const [side, needs] of waiting) {
      if (needs.some((slot) => missing.has(slot))) continue;
      const ready: Term[] = [];
      if (joined)
        for (const [condition, slots] of unused)
          if (slots.every((slot) => !missing.has(slot) || side.slots.includes(slot))) ready.push(condition);
      const tied = ready.length > 0 || needs.length > 0;
      if (best?.tied && !tied) continue;
      const rows = joined ? joined.rows * fanOut(joined.slots, side.plan, side.rows, ready, sizes) : side.rows;
      if (best === undefined || (tied && !best.tied) || rows < best.rows) best = { side, ready, tied, rows };
    }
    const { side, ready, rows } = best as NonNullable<typeof best>;
    waiting.delete(side);
    for (const slot of side.slots) missing.delete(slot);
    for (const condition of ready) unused.delete(condition);
    joined = joined
      ? {
          plan: join('INNER', joined, side, ready, sizes),
          slots: [...joined.slots, ...side.slots],
          rows: Math.max(rows, 1),
        }
      : side;
  }
  return (joined as Side).plan;
}

function join(type: JoinPlan['type'], left: Side, right: Side, conditions: readonly Term[], sizes: Sizes): Plan {
  const plan: JoinPlan = { kind: 'join', type, left: left.plan, right: right.plan, conditions };
  const lateral = slotsNeeded(right.plan).some((slot) => left.slots.includes(slot));
  if (lateral || (type !== 'FULL' && lookupIsCheaper(left, right.plan, conditions, sizes))) {
    return { ...plan, strategy: 'lookup', right: filtered(right.plan, conditions), conditions: [] };
  }
  return {
    ...plan,
    strategy: left.rows * widthOf(left.plan) < right.rows * widthOf(right.plan) ? 'hashLeft' : 'hashRight',
  };
}

/** A guess at the fields in a row. The side that takes less memory is the one to hold in a hash table. */
function widthOf(plan: Plan): number {
  if (plan.kind === 'join') return widthOf(plan.left) + widthOf(plan.right);
  if (plan.kind !== 'table') return UNKNOWN_FIELDS;
  const { definition } = plan.table;
  return [...allFields(definition)].length + (definition.open ? UNKNOWN_FIELDS + plan.table.indexes.length : 0);
}

function lookupIsCheaper(left: Side, right: Plan, conditions: readonly Term[], sizes: Sizes): boolean {
  if (right.kind !== 'table') return false;
  const searched = { ...right, conditions: [...right.conditions, ...conditions] };
  const access = bestAccess(searched);
  const branches = searchEachBranch(searched, access);
  if (!(branches ? [branches.either] : access?.used)?.some((condition) => conditions.includes(condition))) return false;
  // Without an equality there is nothing to hash, and the other way is to test every pair.
  const hashable = equalPairs(conditions, left.slots, slotsFilled(right)).length > 0;
  return !hashable || left.rows * LOOKUP_COST < rowsRead(right, sizes) + HASH_COST;
}
