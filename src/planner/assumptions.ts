/**
 * Plans a statement, and records what the plan assumes about the schema, the parameters and the data. The plan cache
 * checks these assumptions before it reuses the plan.
 *
 * Planning is synchronous, but reading data may have to wait. So `withPlanner` plans in rounds: when a round lacks
 * statistics, or needs to know whether an open table has a field, it fetches that and plans again from the start.
 */

import type { Catalog } from '../catalog/catalog.js';
import type { Table } from '../catalog/table.js';
import type { Document, Value } from '../document/value.js';
import { Projection } from '../encoding/projection.js';
import type { UserFunctions } from '../expression/functions/functions.js';
import { QuoteResolver } from '../expression/quotes.js';
import { raise } from '../runtime/errors.js';
import { shortcutsVersion } from '../runtime/shortcuts.js';
import { isPromise, type Task, wait } from '../runtime/task.js';
import { scanSpace } from '../storage/reader.js';
import type { Execution } from '../stream/execution.js';
import type { Environment } from './bind/binder.js';
import { type Readings, Statistics } from './estimate/statistics.js';
import { Planner, type Purpose } from './planner.js';

/** Whether any row of a table has a field. This can decide what a name refers to, so it is checked before every run. */
export interface FieldObservation {
  readonly table: Table;
  readonly field: string;
  readonly isPresent: boolean;
}

/**
 * Thrown to abandon a round of planning that needs a `FieldObservation`. Planning restarts after the table is scanned.
 */
class Unobserved {
  constructor(
    readonly table: Table,
    readonly field: string,
  ) {}
}

type Question = (value: Value) => unknown;

/**
 * How many times planning waits for statistics. After that it uses guesses, so a slow engine cannot delay it for long.
 */
const MOST_WAITS = 3;

export class Assumptions implements Environment {
  readonly catalog: Catalog;
  readonly limits: Environment['limits'];
  readonly parameterCount: number;
  private gathered: Statistics | undefined;
  private readonly shortcutsVersion = shortcutsVersion;
  private readonly answers: [index: number, question: Question, answer: unknown][] = [];
  private readonly asked = new Map<Question, Set<number>>();

  constructor(
    private execution: Execution | undefined,
    readonly functions: UserFunctions,
    readonly fields: readonly FieldObservation[],
    readings: Readings,
  ) {
    const { catalog, limits, parameters } = execution as Execution;
    this.catalog = catalog;
    this.limits = limits;
    this.parameterCount = parameters.length;
    this.gathered = new Statistics(execution as Execution, readings);
  }

  get statistics(): Statistics {
    return this.gathered as Statistics;
  }

  peek<Answer>(index: number, question: (value: Value) => Answer): Answer {
    // Code generated at run time repeats the questions that the interpreter asked during planning, so use the recorded
    // answer.
    if (this.execution === undefined) {
      const known = this.answers.find(([at, asked]) => at === index && asked === question);
      return (known ?? raise(new Error('a finished plan was asked something new about a parameter')))[2] as Answer;
    }
    const answer = question(this.execution.parameters[index] ?? null);
    const indexes = this.asked.get(question) ?? new Set();
    if (!indexes.has(index)) this.answers.push([index, question, answer]);
    this.asked.set(question, indexes.add(index));
    return answer;
  }

  hasField(table: Table, field: string): boolean {
    const known = this.fields.find((each) => each.table === table && each.field === field);
    if (known === undefined) throw new Unobserved(table, field);
    return known.isPresent;
  }

  /** Ends planning. A cached plan must not hold on to the caller's parameter values or transaction. */
  seal(): void {
    this.execution = undefined;
    this.gathered = undefined;
    this.asked.clear();
  }

  holdFor({ catalog, parameters }: Execution, functions: UserFunctions): boolean {
    if (catalog !== this.catalog || functions !== this.functions || shortcutsVersion !== this.shortcutsVersion)
      return false;
    for (const [index, question, answer] of this.answers) if (question(parameters[index]) !== answer) return false;
    return true;
  }
}

export function* hasField({ reader, pacer }: Execution, table: Table, field: string): Task<boolean> {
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

/** Calls `plan` with a new planner for `statement`, as many times as it takes to gather the data that it needs. */
export function* withPlanner<Result>(
  execution: Execution,
  functions: UserFunctions,
  statement: object,
  plan: (planner: Planner) => Result,
  purpose: Purpose = 'run',
): Task<[Result, Assumptions, Statistics]> {
  const fields: FieldObservation[] = [];
  const readings: Readings = new Map();
  for (let waits = 0; ; ) {
    const assumptions = new Assumptions(execution, functions, fields, readings);
    const { statistics } = assumptions;
    try {
      const [result, quotes] = QuoteResolver.run(
        statement,
        (resolver) => [plan(new Planner(assumptions, resolver, purpose)), resolver] as const,
      );
      if (statistics.pending.length === 0 || ++waits > MOST_WAITS) {
        quotes.warn();
        return [result, assumptions, statistics];
      }
      yield* wait(Promise.all(statistics.pending));
    } catch (error) {
      if (!(error instanceof Unobserved)) throw error;
      yield* wait(statistics.pending.length > 0 ? Promise.all(statistics.pending) : []);
      fields.push({ ...error, isPresent: yield* hasField(execution, error.table, error.field) });
    } finally {
      assumptions.seal();
    }
  }
}
