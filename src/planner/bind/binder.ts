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

/** What a statement is planned against. */
export interface Environment {
  readonly catalog: Catalog;
  readonly functions: UserFunctions;
  readonly limits: Limits;
  /** Puts a question to a parameter's value. */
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

/** The state of binding one statement, which the parts of the binder share and call each other through. */
export interface Binder {
  readonly environment: Environment;
  readonly reads: OuterRead[];
  readonly quotes: QuoteResolver;
  /** Counts the volatile calls that have been bound, which tells whether a query has any. */
  volatileCalls: number;
  readonly subqueries: ListedSubquery[];
  newScope(parent: Scope | undefined): Scope;
  /** A number for the arguments of a subquery. */
  newFrame(): number;
  isFrame(outer: number): boolean;
  query(query: QueryNode, parent: Scope | undefined): Relation;
  view(name: string, query: QueryNode): Relation;
  /** Runs some binding, and tells what it read of the rows of SELECTs that were there before it. */
  watch<Result>(bind: () => Result): { result: Result; reads: OuterRead[] };
  /** Optimises a plan and makes its operators. */
  prepare(plan: Plan, options?: OptimizeOptions): BuiltPlan;
  /** An operator that is no node of a plan, such as a write, with its line of EXPLAIN QUERY PLAN. */
  wrap(operator: Operator, text: string, input?: BuiltPlan): BuiltPlan;
}
