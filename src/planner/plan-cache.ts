/**
 * Caches the plans of one statement.
 *
 * A plan is chosen for particular parameters and data, and the best plan can change with either. So the cache keeps
 * several variants, and checks two things before it reuses one:
 *
 *   assumptions   Is the plan still correct? The schema, the functions and whatever the planner asked about the
 *                 parameters must be the same (see assumptions.ts).
 *   guards        Is the plan still good? Each estimate behind it must be within a factor of `DRIFT`.
 *
 * For example, with `SELECT * FROM jobs WHERE status = ?` and an index on status:
 *
 *   parameter   index entries   outcome
 *   'failed'    40              no variant yet: plan A searches the index
 *   'queued'    90              close enough to 40: reuse A
 *   'done'      900,000         outside A's guard: plan B scans the table, and both are kept
 *
 * If planning again produces the same plan, the existing variant's guards are widened instead.
 *
 * Table sizes are checked before every run, unless the planner had only one plan to choose from. Checking the other
 * estimates takes a few microseconds, so it is done only where it can pay off: when the field's values are skewed, when
 * the plan is expensive anyway, or after a run has read far more rows than estimated.
 */

import type { Table } from '../catalog/table.js';
import type { UserFunctions } from '../expression/functions/functions.js';
import type { DataStatement } from '../parser/ast.js';
import type { CreateTrigger } from '../parser/schema-ast.js';
import { shortcut } from '../runtime/shortcuts.js';
import { type Awaitable, allOf, andThen, ifReady, type Task, wait } from '../runtime/task.js';
import type { Execution } from '../stream/execution.js';
import { type Assumptions, hasField, withPlanner } from './assumptions.js';
import { forgetSamples } from './estimate/samples.js';
import { type Probe, rowCountOf, type Statistics } from './estimate/statistics.js';
import { COST } from './optimize/cost.js';
import type { PlannedStatement } from './planner.js';

const PLAN_CACHE = shortcut('plan cache');
const VARIANTS_KEPT = 8;
/** A plan is reused while each estimate stays within this factor of the values it was planned for. */
const DRIFT = 3;
/** A run is an overrun if it reads more than this many times the rows that its plan's cost implies. */
const OVERRUN = 8;

/** An estimate, and the range of its values for which a plan is known to be the best. */
interface Guard {
  readonly probe: Probe;
  low: number;
  high: number;
}

class CachedPlan {
  readonly sizes: readonly Guard[];
  readonly guards: readonly Guard[];
  readonly tables: readonly Table[];
  readonly mostRowsRead: number;
  /** The plan costs so much to run that checking all its estimates first is negligible. */
  readonly isExpensive: boolean;

  constructor(
    readonly planned: PlannedStatement,
    readonly assumptions: Assumptions,
    { hadChoice, sizes, probes }: Statistics,
  ) {
    const guardOf = (probe: Probe): Guard => ({ probe, low: probe.value, high: probe.value });
    this.tables = hadChoice ? [...sizes.keys()] : [];
    this.sizes = this.tables.map((table) => guardOf(sizeProbe(table, sizes.get(table) as number)));
    this.guards = hadChoice ? probes.map(guardOf) : [];
    this.mostRowsRead = hadChoice ? 400 + (OVERRUN * planned.cost) / COST.scanRow : Number.POSITIVE_INFINITY;
    this.isExpensive = planned.cost > 40 * probes.reduce((sum, { cost }) => sum + cost, 0);
  }

  fits(execution: Execution, isSensitive: boolean): Awaitable<boolean> {
    if (this.sizes.length === 0) return true;
    const { sizes, guards, isExpensive } = this;
    const checked =
      isExpensive || isSensitive
        ? [...sizes, ...guards.filter(({ probe }) => isExpensive || probe.hasParameters)]
        : sizes;
    return andThen(
      allOf(checked, ({ probe }) => probe.measure(execution)),
      (values) => checked.every((guard, i) => isWithin(guard, values[i])),
    );
  }

  /** If `other` is the same plan, widens this plan's guards to cover the estimates of `other`, and returns true. */
  absorb(other: CachedPlan): boolean {
    const [own, others] = [this, other].map(({ sizes, guards }) => [...sizes, ...guards]);
    if (own.length !== others.length || this.planned.operator.describe() !== other.planned.operator.describe())
      return false;
    for (const [i, guard] of own.entries()) {
      guard.low = Math.min(guard.low, others[i].low);
      guard.high = Math.max(guard.high, others[i].high);
    }
    return true;
  }
}

function sizeProbe(table: Table, value: number): Probe {
  return { value, slack: 4, cost: 0, hasParameters: false, measure: (execution) => rowCountOf(execution, table) };
}

function isWithin({ probe: { slack }, low, high }: Guard, value: number | undefined): boolean {
  return value === undefined || (value + slack <= DRIFT * (high + slack) && DRIFT * (value + slack) >= low + slack);
}

export class PlanCache {
  private variants: CachedPlan[] = [];
  private isSensitive = false;
  private overruns = 0;

  constructor(
    readonly statement: DataStatement,
    private readonly trigger?: CreateTrigger,
  ) {}

  /** Whether the latest plan has a fast path, which tells the caller whether preparing for one is worthwhile. */
  get hasFastPath(): boolean {
    return this.variants.length > 0 && this.variants[0].planned.operator.fastPath !== undefined;
  }

  /** Returns a cached plan if it can be validated synchronously. Otherwise the caller must use `get`. */
  peek(execution: Execution, functions: UserFunctions): PlannedStatement | undefined {
    for (const variant of this.variants) {
      const { assumptions } = variant;
      if (!assumptions.holdFor(execution, functions) || assumptions.fields.length > 0) continue;
      if (ifReady(variant.fits(execution, this.isSensitive)) === true && PLAN_CACHE.take()) return variant.planned;
    }
    return undefined;
  }

  *get(execution: Execution, functions: UserFunctions): Task<PlannedStatement> {
    const usable: CachedPlan[] = [];
    for (const variant of PLAN_CACHE.enabled ? this.variants : []) {
      if (!variant.assumptions.holdFor(execution, functions) || !(yield* fieldsHold(execution, variant.assumptions)))
        continue;
      if (yield* wait(variant.fits(execution, this.isSensitive))) return variant.planned;
      usable.push(variant);
    }
    const [planned, assumptions, statistics] = yield* withPlanner(execution, functions, this.statement, (planner) =>
      planner.plan(this.statement, this.trigger),
    );
    const made = new CachedPlan(planned, assumptions, statistics);
    this.isSensitive ||= statistics.isSensitive && statistics.hadChoice;
    const same = usable.find((variant) => variant.absorb(made));
    if (same !== undefined) return same.planned;
    const others = this.variants.filter((each) => each.assumptions.catalog === execution.catalog);
    this.variants = [made, ...others].slice(0, VARIANTS_KEPT);
    return planned;
  }

  /**
   * Drops a plan after an overrun, so that the statement is planned again with fresh samples. The new estimate may be
   * just as wrong, so only the 1st, 2nd, 4th, 8th… overrun does this.
   */
  noteRun(planned: PlannedStatement, { rowsRead }: Execution): void {
    const variant = rowsRead > 400 ? this.variants.find((each) => each.planned === planned) : undefined;
    if (variant === undefined || rowsRead <= variant.mostRowsRead) return;
    this.isSensitive = true;
    if (!Number.isInteger(Math.log2(++this.overruns))) return;
    for (const table of variant.tables) forgetSamples(table);
    this.variants = this.variants.filter((each) => each !== variant);
  }
}

function* fieldsHold(execution: Execution, { fields }: Assumptions): Task<boolean> {
  for (const { table, field, isPresent } of fields)
    if ((yield* hasField(execution, table, field)) !== isPresent) return false;
  return true;
}
