import type { Catalog } from '../catalog/catalog.js';
import type { Table } from '../catalog/table.js';
import type { Document, Value } from '../document/value.js';
import { Projection } from '../encoding/projection.js';
import type { UserFunctions } from '../expression/functions/functions.js';
import { QuoteResolver } from '../expression/quotes.js';
import type { DataStatement } from '../parser/ast.js';
import type { CreateTrigger } from '../parser/schema-ast.js';
import { shortcut, shortcutsVersion } from '../runtime/shortcuts.js';
import { isPromise, type Task, wait } from '../runtime/task.js';
import { scanSpace } from '../storage/reader.js';
import type { Execution } from '../stream/execution.js';
import { readCounters } from '../table/counters.js';
import type { Environment } from './bind/binder.js';
import { type PlannedStatement, Planner, type Purpose } from './planner.js';

/** Something about the stored data that a plan rests on. */
interface Observation {
  readonly table: Table;
  /** A field that rows may have; without one, the finding is the number of rows. */
  readonly field?: string;
  readonly finding: number | boolean;
}

/** Planning is synchronous. When it needs something that takes waiting to read, it is given up and started again. */
class Unobserved {
  constructor(
    readonly table: Table,
    readonly field?: string,
  ) {}
}

/** What a plan took for granted: a schema, something of some parameters, and a little about some tables' rows. */
class Assumptions implements Environment {
  readonly catalog: Catalog;
  readonly limits: Environment['limits'];
  readonly parameterCount: number;
  private readonly shortcutsVersion = shortcutsVersion;
  private readonly answers: [index: number, question: (value: Value) => unknown, answer: unknown][] = [];

  constructor(
    private execution: Execution | undefined,
    readonly functions: UserFunctions,
    readonly observations: Observation[],
  ) {
    const { catalog, limits, parameters } = execution as Execution;
    this.catalog = catalog;
    this.limits = limits;
    this.parameterCount = parameters.length;
  }

  peek<Answer>(index: number, question: (value: Value) => Answer): Answer {
    const answer = question(this.execution?.parameters[index] ?? null);
    this.answers.push([index, question, answer]);
    return answer;
  }

  rowCount(table: Table): number {
    const known = this.observed(table, undefined);
    if (known !== undefined) return Number(known);
    const counters = readCounters((this.execution as Execution).transaction.unrecorded, table);
    if (isPromise(counters)) {
      counters.catch(() => {});
      throw new Unobserved(table);
    }
    this.observations.push({ table, finding: counters.rows });
    return counters.rows;
  }

  hasField(table: Table, field: string): boolean {
    const known = this.observed(table, field);
    if (known === undefined) throw new Unobserved(table, field);
    return Boolean(known);
  }

  /** A kept plan must not keep a caller's values, or a transaction. */
  seal(): void {
    this.execution = undefined;
  }

  private observed(table: Table, field: string | undefined): number | boolean | undefined {
    return this.observations.find((each) => each.table === table && each.field === field)?.finding;
  }

  holdFor({ catalog, parameters }: Execution, functions: UserFunctions): boolean {
    if (catalog !== this.catalog || functions !== this.functions || shortcutsVersion !== this.shortcutsVersion)
      return false;
    for (const [index, question, answer] of this.answers) if (question(parameters[index]) !== answer) return false;
    return true;
  }
}

function* observe(
  { reader, pacer, transaction }: Execution,
  table: Table,
  field: string | undefined,
): Task<number | boolean> {
  if (field === undefined) return (yield* wait(readCounters(transaction.unrecorded, table))).rows;
  const projection = Projection.of([[field]]);
  for (const batch of scanSpace(reader, table.space)) {
    if (isPromise(batch)) yield batch;
    else
      for (let i = 0; i < batch.count; i++)
        if (Object.hasOwn(batch.valueAt(i, projection) as Document, field)) return true;
    if (pacer.due()) yield pacer.pause();
  }
  return false;
}

/** Plans `statement`, or a part of it. */
export function* withPlanner<Result>(
  execution: Execution,
  functions: UserFunctions,
  statement: object,
  plan: (planner: Planner) => Result,
  purpose: Purpose = 'run',
): Task<[Result, Assumptions]> {
  const observations: Observation[] = [];
  for (;;) {
    const assumptions = new Assumptions(execution, functions, observations);
    try {
      const [result, quotes] = QuoteResolver.run(
        statement,
        (resolver) => [plan(new Planner(assumptions, resolver, purpose)), resolver] as const,
      );
      quotes.warn();
      return [result, assumptions];
    } catch (error) {
      if (!(error instanceof Unobserved)) throw error;
      observations.push({ ...error, finding: yield* observe(execution, error.table, error.field) });
    } finally {
      assumptions.seal();
    }
  }
}

const PLAN_CACHE = shortcut('plan cache');
const VARIANTS_KEPT = 8;
/** A join is planned again when one of its tables has grown or shrunk by this factor. */
const SIZE_DRIFT = 3;

/** The plans of one statement. */
export class PlanCache {
  private variants: [PlannedStatement, Assumptions][] = [];

  constructor(
    private readonly statement: DataStatement,
    private readonly trigger?: CreateTrigger,
  ) {}

  /** Whether the latest plan has a fast path, so that it is worth preparing to try one. */
  get hasFastPath(): boolean {
    return this.variants.length > 0 && this.variants[0][0].operator.fastPath !== undefined;
  }

  /** The plan, if it is known to hold without reading anything. */
  peek(execution: Execution, functions: UserFunctions): PlannedStatement | undefined {
    const found = this.find(execution, functions);
    return found?.[1].observations.length === 0 ? found[0] : undefined;
  }

  *get(execution: Execution, functions: UserFunctions): Task<PlannedStatement> {
    const found = this.find(execution, functions);
    if (found !== undefined && (yield* observationsHold(execution, found[1]))) return found[0];
    const variant = yield* withPlanner(execution, functions, this.statement, (planner) =>
      planner.plan(this.statement, this.trigger),
    );
    this.variants = [
      variant,
      ...this.variants.filter((each) => each !== found && each[1].catalog === execution.catalog),
    ].slice(0, VARIANTS_KEPT);
    return variant[0];
  }

  private find(execution: Execution, functions: UserFunctions): [PlannedStatement, Assumptions] | undefined {
    for (const variant of this.variants)
      if (variant[1].holdFor(execution, functions) && PLAN_CACHE.take()) return variant;
    return undefined;
  }
}

function* observationsHold(execution: Execution, { observations }: Assumptions): Task<boolean> {
  for (const { table, field, finding } of observations) {
    const [now, then] = [Number(yield* observe(execution, table, field)), Number(finding)];
    if (field === undefined ? Math.max(now, then) > SIZE_DRIFT * Math.min(now, then) + 8 : now !== then) return false;
  }
  return true;
}
