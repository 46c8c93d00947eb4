import type { Catalog } from '../../catalog/catalog.js';
import type { Table } from '../../catalog/table.js';
import type { Value } from '../../document/value.js';
import type { UserFunctions } from '../../expression/functions/functions.js';
import type { QuoteResolver } from '../../expression/quotes.js';
import type { QueryNode } from '../../parser/ast.js';
import type { Limits } from '../../runtime/limits.js';
import type { Operator } from '../../stream/operator.js';
import type { Relation } from '../columns.js';
import type { Statistics } from '../estimate/statistics.js';
import type { OptimizeOptions } from '../optimize/optimize.js';
import type { BuiltPlan, Plan } from '../plan.js';
import type { OuterRead, Scope } from './scope.js';

/** Everything outside the statement that planning depends on. */
export interface Environment {
  readonly catalog: Catalog;
  readonly functions: UserFunctions;
  readonly limits: Limits;
  /** Applies `question` to a parameter's value. The plan is reused only for values that produce the same answer. */
  peek<Answer>(index: number, question: (value: Value) => Answer): Answer;
  readonly statistics: Statistics;
  /** Whether any row of a table has a field. */
  hasField(table: Table, name: string): boolean;
  readonly parameterCount: number;
}

/** A subquery in an expression. EXPLAIN lists it unless the optimiser has turned it into a join. */
export interface ListedSubquery {
  readonly built: BuiltPlan;
  isUsed: boolean;
}

/** The state shared by all parts of the binder while one statement is bound. They also call each other through it. */
export interface Binder {
  readonly environment: Environment;
  readonly reads: OuterRead[];
  readonly quotes: QuoteResolver;
  /** The number of volatile calls bound so far. Compare it before and after binding a query to see if it has any. */
  volatileCalls: number;
  readonly subqueries: ListedSubquery[];
  newScope(parent: Scope | undefined): Scope;
  /** Returns a new id for the argument list of a subquery. */
  newFrame(): number;
  isFrame(outer: number): boolean;
  query(query: QueryNode, parent: Scope | undefined): Relation;
  view(name: string, query: QueryNode): Relation;
  /** Calls `bind`, and also returns the reads that it made from the rows of enclosing SELECTs. */
  watch<Result>(bind: () => Result): { result: Result; reads: OuterRead[] };
  /** Optimises a plan and builds its operators. */
  prepare(plan: Plan, options?: OptimizeOptions): BuiltPlan;
  /** Wraps an operator that has no plan node, such as a write. `text` is its line in EXPLAIN QUERY PLAN. */
  wrap(operator: Operator, text: string, input?: BuiltPlan): BuiltPlan;
}
