import type { Catalog } from '../catalog/catalog.js';
import { readCounters } from '../catalog/counters.js';
import type { Table } from '../catalog/table.js';
import type { Value } from '../document/value.js';
import type { UserFunctions } from '../expression/functions.js';
import type { DataStatement } from '../parser/ast.js';
import { type Task, wait } from '../runtime/task.js';
import type { Execution } from '../stream/execution.js';
import type { Environment } from './binder.js';
import { type PlannedStatement, Planner, type Purpose } from './planner.js';

/** What a plan took for granted: a schema, something of some parameters, and roughly how large some tables are. */
class Assumptions implements Environment {
  readonly catalog: Catalog;
  readonly limits: Environment['limits'];
  readonly sizes = new Map<Table, number | undefined>();
  private readonly answers: [index: number, question: (value: Value) => unknown, answer: unknown][] = [];
  private parameters: readonly Value[];

  constructor(
    execution: Execution,
    readonly functions: UserFunctions,
    private counter: (table: Table) => number | undefined,
  ) {
    this.catalog = execution.catalog;
    this.limits = execution.limits;
    this.parameters = execution.parameters;
  }

  peek<Answer>(index: number, question: (value: Value) => Answer): Answer {
    const answer = question(this.parameters[index]);
    this.answers.push([index, question, answer]);
    return answer;
  }

  rowCount(table: Table): number {
    if (!this.sizes.has(table)) this.sizes.set(table, this.counter(table));
    return this.sizes.get(table) ?? 0;
  }

  /** A kept plan must not keep a caller's values, or a transaction. */
  seal(): void {
    this.parameters = [];
    this.counter = () => undefined;
  }

  holdFor({ catalog, parameters }: Execution, functions: UserFunctions): boolean {
    if (catalog !== this.catalog || functions !== this.functions) return false;
    for (const [index, question, answer] of this.answers) if (question(parameters[index]) !== answer) return false;
    return true;
  }
}

/** Plans something. If it asks for sizes of tables that take waiting to read, they are read and it is planned again. */
export function* withPlanner<Result>(
  execution: Execution,
  functions: UserFunctions,
  plan: (planner: Planner) => Result,
  purpose: Purpose = 'run',
): Task<[Result, Assumptions]> {
  const late = new Map<Table, number>();
  const count = (table: Table): number | undefined => {
    if (late.has(table)) return late.get(table);
    const counters = readCounters(execution.reader, table);
    if (!(counters instanceof Promise)) return counters[0];
    counters.catch(() => {});
    return undefined;
  };
  for (;;) {
    const assumptions = new Assumptions(execution, functions, count);
    const result = plan(new Planner(assumptions, purpose));
    assumptions.seal();
    const unknown = [...assumptions.sizes].filter(([, rows]) => rows === undefined);
    if (unknown.length === 0) return [result, assumptions];
    for (const [table] of unknown) late.set(table, (yield* wait(readCounters(execution.reader, table)))[0]);
  }
}

const VARIANTS_KEPT = 8;
/** A join is planned again when one of its tables has grown or shrunk by this factor. */
const SIZE_DRIFT = 3;

/** The plans of one statement. */
export class PlanCache {
  private variants: [PlannedStatement, Assumptions][] = [];

  constructor(private readonly statement: DataStatement) {}

  /** False spares `runAtOnce` its preparations. */
  get mayRunAtOnce(): boolean {
    return this.variants.length > 0 && this.variants[0][0].operator.atOnce !== undefined;
  }

  /** The plan, if it is known to hold without reading anything. */
  peek(execution: Execution, functions: UserFunctions): PlannedStatement | undefined {
    const found = this.find(execution, functions);
    return found?.[1].sizes.size === 0 ? found[0] : undefined;
  }

  *get(execution: Execution, functions: UserFunctions): Task<PlannedStatement> {
    const found = this.find(execution, functions);
    if (found !== undefined && (yield* sizesHold(execution, found[1]))) return found[0];
    const variant = yield* withPlanner(execution, functions, (planner) => planner.plan(this.statement));
    this.variants = [
      variant,
      ...this.variants.filter((each) => each !== found && each[1].catalog === execution.catalog),
    ].slice(0, VARIANTS_KEPT);
    return variant[0];
  }

  private find(execution: Execution, functions: UserFunctions): [PlannedStatement, Assumptions] | undefined {
    for (const variant of this.variants) if (variant[1].holdFor(execution, functions)) return variant;
    return undefined;
  }
}

function* sizesHold(execution: Execution, { sizes }: Assumptions): Task<boolean> {
  for (const [table, then = 0] of sizes) {
    const [now] = yield* wait(readCounters(execution.reader, table));
    if (Math.max(now, then) > SIZE_DRIFT * Math.min(now, then) + 8) return false;
  }
  return true;
}
