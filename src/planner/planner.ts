/**
 * The planner turns a syntax tree into operators in three steps. `bind/` resolves names and gives a `Plan` of plain
 * data, `optimize/optimize.ts` chooses how to run it, and `build.ts` makes the operators. Parameters stay symbolic, so
 * `plan-cache.ts` can keep one plan for many runs.
 */

import type { QuoteResolver } from '../expression/quotes.js';
import type { DataStatement, QueryNode } from '../parser/ast.js';
import type { CreateTrigger } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { limitError } from '../runtime/limits.js';
import { Measure } from '../stream/measure.js';
import type { Operator } from '../stream/operator.js';
import type { Binder, Environment, ListedSubquery } from './bind/binder.js';
import { bindQuery } from './bind/query.js';
import { type OuterRead, Scope } from './bind/scope.js';
import { triggerScope } from './bind/write/trigger-scope.js';
import { bindWrite } from './bind/write/write.js';
import { build, type Measures } from './build.js';
import { type Column, columnNames, hasSpread, type Relation, WHOLE_DOCUMENT } from './columns.js';
import { drawTree, linesOf } from './explain.js';
import { type OptimizeOptions, optimize } from './optimize/optimize.js';
import type { BuiltPlan, Plan, PlanLine } from './plan.js';

/** How to read the rows that a statement gives. */
export interface Layout {
  readonly columns: readonly Column[];
  /** The names that are known before any row is. */
  readonly names: readonly string[];
  /** Where each row is a whole stored document: the columns that `*` stands for. */
  readonly starColumns?: readonly Column[] | undefined;
  /** Rows may have other fields too. */
  readonly open: boolean;
  /** Each row is one document that was decoded for this statement alone, so a caller may have it without a copy. */
  readonly fresh?: boolean;
}

export interface PlannedStatement extends Layout {
  readonly operator: Operator;
  /** It has read all that it reads before it writes anything. */
  readonly readsFirst: boolean;
  readonly cost: number;
  readonly lines: readonly PlanLine[];
}

export type Purpose = 'run' | 'explain' | 'analyze';

/** A view may read others many times over, so their number can grow exponentially. */
const MOST_VIEWS = 10_000;

/** Plans one statement: binds its names, runs the optimiser, and builds its operators. */
export class Planner implements Binder {
  readonly reads: OuterRead[] = [];
  readonly subqueries: ListedSubquery[] = [];
  /** The estimated cost of all that has been built. */
  private cost = 0;
  volatileCalls = 0;
  private blocks = 0;
  private readonly frames = new Set<number>();
  private viewsRead = 0;
  private readonly openViews: string[] = [];

  constructor(
    readonly environment: Environment,
    readonly quotes: QuoteResolver,
    private readonly purpose: Purpose,
  ) {}

  /** A statement of a trigger has `new` and `old` around it, as the row of the first SELECT. */
  plan(statement: DataStatement, trigger?: CreateTrigger): PlannedStatement {
    const parent = trigger && triggerScope(this, trigger);
    const {
      plan,
      columns,
      documents,
      readsOneRow = false,
    } = statement.kind === 'query' ? this.query(statement, parent) : bindWrite(this, statement, parent);
    // A column's type may depend on a parameter's, which can be asked only while planning. Adapters read the types later.
    for (const column of columns) if (column.name !== undefined) column.type();
    const { operator, lines } = this.prepare(documents ?? plan);
    return {
      operator,
      lines,
      cost: this.cost,
      readsFirst: readsOneRow && this.subqueries.length === 0,
      columns: documents ? [WHOLE_DOCUMENT] : columns,
      starColumns: documents && columns,
      names: columnNames(columns),
      open: hasSpread(columns),
      fresh: documents !== undefined && statement.kind === 'query',
    };
  }

  /** The text of EXPLAIN. */
  describe({ operator }: PlannedStatement): string {
    const subqueries = this.usedSubqueries.map(({ operator }, i) => `subquery ${i + 1}: ${operator.describe()}`);
    return [operator.describe(), ...subqueries].join('; ');
  }

  /** The lines of EXPLAIN QUERY PLAN. */
  describeTree({ lines }: PlannedStatement): string[] {
    return drawTree([
      ...lines,
      ...this.usedSubqueries.map(({ lines: inputs }, i) => ({ text: `Subquery ${i + 1}`, inputs })),
    ]);
  }

  private get usedSubqueries(): BuiltPlan[] {
    return this.subqueries.flatMap(({ built, isUsed }) => (isUsed ? built : []));
  }

  newScope(parent: Scope | undefined): Scope {
    return new Scope({ id: this.blocks++, width: 0 }, parent, this);
  }

  newFrame(): number {
    this.frames.add(this.blocks);
    return this.blocks++;
  }

  isFrame(outer: number): boolean {
    return this.frames.has(outer);
  }

  query(query: QueryNode, parent: Scope | undefined): Relation {
    return bindQuery(this, query, parent);
  }

  view(name: string, query: QueryNode): Relation {
    const { limits } = this.environment;
    if (this.openViews.includes(name))
      throw new GenmaiError('MISUSE', `the view "${name}" reads itself; use WITH RECURSIVE for that`);
    if (this.openViews.length >= limits.expressionDepth)
      throw limitError(limits, 'expressionDepth', 'views are nested too deeply');
    if (++this.viewsRead > MOST_VIEWS)
      throw new GenmaiError('LIMIT', `one statement may read views ${MOST_VIEWS} times at most`);
    this.openViews.push(name);
    const relation = this.query(query, undefined);
    this.openViews.pop();
    return relation;
  }

  watch<Result>(bind: () => Result): { result: Result; reads: OuterRead[] } {
    const [firstRead, firstBlock] = [this.reads.length, this.blocks];
    const result = bind();
    return { result, reads: this.reads.slice(firstRead).filter((read) => read.block < firstBlock) };
  }

  prepare(plan: Plan, options: OptimizeOptions = {}): BuiltPlan {
    const isShown = this.purpose !== 'run';
    const { statistics } = this.environment;
    const best = optimize(plan, statistics, () => this.newFrame(), {
      ...options,
      needsRows: options.needsRows || isShown,
    });
    const measures: Measures | undefined = this.purpose === 'analyze' ? new Map() : undefined;
    const operator = build(best.plan, measures);
    this.cost = Math.max(this.cost, best.total);
    return {
      kind: 'built',
      operator,
      rows: best.rows,
      cost: best.total,
      lines: isShown ? linesOf(best.plan, measures) : [],
    };
  }

  build(plan: Plan): Operator {
    return this.prepare(plan).operator;
  }

  wrap(given: Operator, text: string, input?: BuiltPlan): BuiltPlan {
    const measure = this.purpose === 'analyze' ? new Measure(given) : undefined;
    const { rows = 1, cost = 0, lines = [] } = input ?? {};
    return { kind: 'built', operator: measure ?? given, rows, cost, lines: [{ text, measure, inputs: lines }] };
  }
}
