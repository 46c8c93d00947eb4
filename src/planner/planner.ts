/**
 * The planner turns a syntax tree into operators in three steps. `bind/` resolves names and gives a `Plan` of plain
 * data, `optimize/` rewrites that in passes, and `build.ts` makes the operators. Parameters stay symbolic, so
 * `plan-cache.ts` can keep one plan for many runs.
 */

import type { QuoteResolver } from '../expression/quotes.js';
import type { DataStatement, Query } from '../parser/ast.js';
import type { CreateTrigger } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { limitError } from '../runtime/limits.js';
import { Measure } from '../stream/measure.js';
import type { Operator } from '../stream/operator.js';
import type { Binder, Environment } from './bind/binder.js';
import { bindQuery } from './bind/query.js';
import { type OuterRead, Scope } from './bind/scope.js';
import { triggerScope } from './bind/trigger-scope.js';
import { bindWrite } from './bind/write.js';
import { build } from './build.js';
import { type Column, columnNames, hasSpread, type Relation, WHOLE_DOCUMENT } from './columns.js';
import { optimize } from './optimize/optimize.js';
import type { Plan } from './plan.js';

/** How to read the rows that a statement gives. */
export interface Layout {
  readonly columns: readonly Column[];
  /** The names that are known before any row is. */
  readonly names: readonly string[];
  /** Rows may have other fields too. */
  readonly open: boolean;
  /** Each row is one document that was decoded for this statement alone, so a caller may have it without a copy. */
  readonly fresh?: boolean;
}

export interface PlannedStatement extends Layout {
  readonly operator: Operator;
  /** It has read all that it reads before it writes anything. */
  readonly readsFirst: boolean;
}

export type Purpose = 'run' | 'explain' | 'analyze';

/** A view may read others many times over, so their number can grow exponentially. */
const MOST_VIEWS = 10_000;

/** Plans one statement: binds its names, runs the optimiser, and builds its operators. */
export class Planner implements Binder {
  readonly reads: OuterRead[] = [];
  readonly subqueries: Operator[] = [];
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
    return {
      operator: this.build(documents ?? plan),
      readsFirst: readsOneRow && this.subqueries.length === 0,
      columns: documents ? [WHOLE_DOCUMENT] : columns,
      names: columnNames(columns),
      open: hasSpread(columns),
      fresh: documents !== undefined && statement.kind === 'query',
    };
  }

  /** The text of EXPLAIN. */
  describe({ operator }: PlannedStatement): string {
    return [
      operator.describe(),
      ...this.subqueries.map((subquery, i) => `subquery ${i + 1}: ${subquery.describe()}`),
    ].join('; ');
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

  query(query: Query, parent: Scope | undefined): Relation {
    return bindQuery(this, query, parent);
  }

  view(name: string, query: Query): Relation {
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

  build(plan: Plan): Operator {
    return build(optimize(plan, this.environment), (operator) => this.measured(operator), this.purpose !== 'run');
  }

  measured(operator: Operator): Operator {
    return this.purpose === 'analyze' ? new Measure(operator) : operator;
  }
}
