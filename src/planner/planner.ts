/**
 * The planner turns the syntax tree of a statement into operators, in four steps:
 *
 *   step      where       result
 *   bind      bind/       a `Plan` (see plan.ts) that says what to compute, with every name resolved
 *   rewrite   rewrite/    a simpler plan for the same rows, by rules that need no statistics
 *   optimize  optimize/   a plan that also says how: which index, join order and join method, by estimated cost
 *   build     build.ts    a tree of operators from src/stream, ready to run
 *
 * For example, `SELECT name FROM users WHERE city = ? ORDER BY age LIMIT 5`, with an index on (city, age):
 *
 *   bound                 rewritten                  optimised                   built
 *   project name          project name               project name                Project
 *   take 5                take 5                     take 5                      Take
 *   sort by age           sort by age                table users, searched by    Scan
 *   table users           table users                  the index, which already
 *     where city = ?        where city = ?             returns rows by age
 *                           reads only name, age
 *
 * Parameters stay symbolic throughout, so plan-cache.ts can reuse a plan for many runs. Planning is synchronous;
 * assumptions.ts explains what happens when it needs data that has to be awaited.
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

/** How to interpret the rows that a statement returns. */
export interface Layout {
  readonly columns: readonly Column[];
  /** The column names that are known before any row is read. */
  readonly names: readonly string[];
  /** If each row is a whole stored document, the columns that `*` expands to. */
  readonly starColumns?: readonly Column[] | undefined;
  /** Rows may have fields that are not listed in `names`. */
  readonly open: boolean;
  /** Each row is a document decoded for this statement alone, so it can be handed to the caller without a copy. */
  readonly fresh?: boolean;
}

export interface PlannedStatement extends Layout {
  readonly operator: Operator;
  /** The statement finishes all its reads before its first write. */
  readonly readsFirst: boolean;
  readonly cost: number;
  readonly lines: readonly PlanLine[];
}

export type Purpose = 'run' | 'explain' | 'analyze';

/**
 * Limits view expansions in one statement. A view may read other views several times, so they can grow exponentially.
 */
const MOST_VIEWS = 10_000;

/** Plans one statement: binds its names, runs the optimiser, and builds its operators. */
export class Planner implements Binder {
  readonly reads: OuterRead[] = [];
  readonly subqueries: ListedSubquery[] = [];
  /** The highest estimated cost among the plans built so far. */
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

  /** If the statement is part of `trigger`, it sees `new` and `old` as the row of an enclosing SELECT. */
  plan(statement: DataStatement, trigger?: CreateTrigger): PlannedStatement {
    const parent = trigger && triggerScope(this, trigger);
    const {
      plan,
      columns,
      documents,
      readsOneRow = false,
    } = statement.kind === 'query' ? this.query(statement, parent) : bindWrite(this, statement, parent);
    // Compute the column types here. A type may depend on a parameter, which can be inspected only during planning, and
    // adapters read the types later.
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
