/**
 * Runs one statement inside a transaction that the caller begins and ends. SELECT, INSERT, UPDATE and DELETE cache
 * their plans, and may have a synchronous fast path. Other statements keep nothing between runs.
 */
import type { Catalog } from '../../catalog/catalog.js';
import type { Row } from '../../expression/context.js';
import { NO_ROW, Suspension } from '../../expression/context.js';
import type { UserFunctions } from '../../expression/functions/functions.js';
import type { DataStatement } from '../../parser/ast.js';
import type { Pragma } from '../../parser/control-ast.js';
import type { Explain, StatementNode } from '../../parser/schema-ast.js';
import { withPlanner } from '../../planner/assumptions.js';
import { changeSchema, drawsFromSequence } from '../../planner/change-schema.js';
import { PlanCache } from '../../planner/plan-cache.js';
import type { Layout } from '../../planner/planner.js';
import { GenmaiError } from '../../runtime/errors.js';
import { shortcut } from '../../runtime/shortcuts.js';
import type { Task } from '../../runtime/task.js';

import { Execution } from '../../stream/execution.js';
import type { FastPath, RowStream } from '../../stream/operator.js';
import { drain } from '../../stream/operator.js';
import { ParameterInsert } from '../../stream/write/parameter-insert.js';
import { asErrorOf, FailError, PartialWriteError } from '../../table/conflict-rules.js';
import { type OnFraction, refuseFraction, warnOfFirstFraction } from '../../table/fractions.js';
import { PragmaStatement, pragmaGivesRows, queryForPragma } from '../pragmas/pragma-statement.js';
import { setConstraints } from '../set-constraints.js';
import type { PreparedStatement, StatementCall, StatementContext } from '../statement-context.js';
import { catalogOf, NO_COLUMNS } from '../statement-context.js';

const FAST_PATH = shortcut('fast path');
const PARAMETER_INSERT = shortcut('insert without a plan');
const SKIP_FREEZE = shortcut('write without a frozen view');

export type { PreparedStatement };

export function prepareStatement(tree: StatementNode): PreparedStatement {
  if (tree.kind === 'pragma') {
    const query = queryForPragma(tree);
    return query === undefined ? new PragmaStatement(tree) : prepareStatement(query);
  }
  return isDataStatement(tree) ? new PlannedDataStatement(tree) : new UtilityStatement(tree);
}

export function givesRows(tree: StatementNode): boolean {
  if (tree.kind === 'pragma') return pragmaGivesRows(tree);
  if (tree.kind === 'query' || tree.kind === 'explain') return true;
  return 'returning' in tree && tree.returning !== undefined;
}

const DATA_KINDS: Record<DataStatement['kind'], true> = { query: true, insert: true, update: true, delete: true };

export function isDataStatement(tree: StatementNode): tree is DataStatement {
  return Object.hasOwn(DATA_KINDS, tree.kind);
}

function writes(tree: StatementNode): boolean {
  switch (tree.kind) {
    case 'explain':
      return tree.analyze && writes(tree.statement);
    case 'query':
      return drawsFromSequence(tree);
    case 'savepoint':
    case 'release':
    case 'rollbackTo':
    case 'setConstraints':
    case 'analyze':
      return false;
    case 'insert':
    case 'update':
    case 'delete':
    case 'createTable':
    case 'createIndex':
    case 'createSequence':
    case 'createView':
    case 'createTrigger':
    case 'alterTable':
    case 'alterObject':
    case 'drop':
    case 'truncate':
    case 'reindex':
    case 'pragma':
    case 'vacuum':
    case 'begin':
    case 'commit':
    case 'rollback':
      return true;
  }
}

function onFractionOf(request: StatementCall, warnOfFraction: OnFraction): OnFraction {
  return request.refusesFractions ? refuseFraction : warnOfFraction;
}

function executionOf(context: StatementContext, catalog: Catalog, warnOfFraction: OnFraction): Execution {
  const { database, transaction, request } = context;
  const { store, runTrigger } = database;
  const onFraction = onFractionOf(request, warnOfFraction);
  return new Execution(
    transaction,
    catalog,
    request.parameters,
    store.options,
    runTrigger,
    onFraction,
    request.variables.counts,
  );
}

/** A SELECT, INSERT, UPDATE or DELETE, with its cached plans. */
class PlannedDataStatement implements PreparedStatement {
  readonly writes: boolean;
  /** Whether the statement sets `changes()`. A query that advances a sequence writes, but does not set it. */
  private readonly changesRows: boolean;
  private readonly plans: PlanCache;
  private readonly warnOfFraction = warnOfFirstFraction();
  /** For an INSERT, a way to run it without its plan, if there is one. It is valid only for this catalog. */
  private direct: { catalog: Catalog; layout: Layout; insert: ParameterInsert | undefined } | undefined = undefined;

  constructor(readonly tree: DataStatement) {
    this.writes = writes(tree);
    this.changesRows = tree.kind !== 'query';
    this.plans = new PlanCache(tree);
  }

  *run(context: StatementContext): RowStream {
    const { database, transaction, request } = context;
    const catalog = database.catalogs.peek(transaction) ?? (yield* catalogOf(context));
    const execution = executionOf(context, catalog, this.warnOfFraction);
    try {
      const planned =
        this.plans.peek(execution, database.functions) ?? (yield* this.plans.get(execution, database.functions));
      request.layout = planned;
      if (request.mode === 'describe') return;
      if (this.writes ? !(planned.readsFirst && SKIP_FREEZE.take()) : request.mode === 'stream') execution.freeze();
      yield* planned.operator.run(execution, NO_ROW);
      this.plans.noteRun(planned, execution);
      if (this.writes) yield* execution.changes.finish();
      request.record(execution);
      if (this.changesRows) execution.updateCounts();
    } catch (error) {
      if (this.changesRows) execution.counts.changes = 0;
      if (!(error instanceof FailError)) throw error;
      yield* execution.changes.finish();
      request.record(execution);
      execution.updateCounts();
      throw asErrorOf(PartialWriteError, error);
    } finally {
      execution.close();
    }
  }

  tryFastPath(context: StatementContext): Row[][] | undefined {
    const { database, request } = context;
    if (!this.plans.hasFastPath || request.mode === 'stream' || request.mode === 'describe') return undefined;
    const execution = this.fastExecution(context);
    if (execution === undefined) return undefined;
    const { catalog } = execution;
    const { direct } = this;
    if (
      direct?.catalog === catalog &&
      direct.insert?.accepts(request.parameters) &&
      FAST_PATH.enabled &&
      PARAMETER_INSERT.take()
    )
      return this.runFastPath(context, execution, direct.insert.fastPath, direct.layout);
    const planned = this.plans.peek(execution, database.functions);
    const fastPath = planned?.operator.fastPath;
    if (planned === undefined || fastPath === undefined || !FAST_PATH.take()) return undefined;
    if (this.tree.kind === 'insert' && direct?.catalog !== catalog)
      this.direct = { catalog, layout: planned, insert: ParameterInsert.of(this.tree, catalog) };
    return this.runFastPath(context, execution, fastPath, planned);
  }

  private runFastPath(
    { transaction, request, explicit }: StatementContext,
    execution: Execution,
    fastPath: FastPath,
    layout: Layout,
  ): Row[][] | undefined {
    const mark = this.writes ? transaction.mark() : undefined;
    let rows: Row[] | undefined;
    try {
      const found = fastPath(execution, NO_ROW);
      if (found !== undefined) request.inspectRows?.(found, layout);
      if (found !== undefined && (!this.writes || !execution.changes.hasDeferredWork || execution.changes.tryFinish()))
        rows = found;
    } catch (error) {
      if (!(error instanceof Suspension)) {
        if (this.changesRows) execution.counts.changes = 0;
        throw error;
      }
    } finally {
      if (rows === undefined && mark !== undefined) transaction.rollBackTo(mark);
      if (mark !== undefined) transaction.releaseMark(mark);
    }
    if (rows === undefined) return undefined;
    // Save the counters only after releasing the mark. While a mark is held, this would copy the transaction's records.
    if (this.writes) execution.changes.saveCounters();
    request.layout = layout;
    request.record(execution);
    if (this.changesRows) execution.updateCounts();
    explicit?.keepSpare(execution);
    return rows.length === 0 ? [] : [rows];
  }

  /** Returns `undefined` if the catalog is not available without waiting. */
  private fastExecution(context: StatementContext): Execution | undefined {
    const { database, transaction, request, explicit } = context;
    const spare = explicit?.takeSpare();
    if (spare !== undefined) {
      spare.restart(request.parameters, onFractionOf(request, this.warnOfFraction));
      return spare;
    }
    const catalog = database.catalogs.peek(transaction);
    return catalog && executionOf(context, catalog, this.warnOfFraction);
  }
}

const PLAN_LAYOUT: Layout = { columns: [{ name: 'plan', type: () => 'text' }], names: ['plan'], open: false };

/** EXPLAIN, a savepoint statement, SET CONSTRAINTS, or a schema change. These do not cache a plan. */
class UtilityStatement implements PreparedStatement {
  readonly writes: boolean;

  constructor(readonly tree: Exclude<StatementNode, DataStatement | Pragma>) {
    this.writes = writes(tree);
  }

  *run(context: StatementContext): RowStream {
    const { database, request, explicit } = context;
    const { tree } = this;
    request.layout = tree.kind === 'explain' ? PLAN_LAYOUT : NO_COLUMNS;
    if (request.mode === 'describe') return;
    const execution = executionOf(context, yield* catalogOf(context), warnOfFirstFraction());
    // ROLLBACK TO reads nothing, and a frozen view would force it to copy all the writes that it keeps.
    if (tree.kind !== 'rollbackTo') execution.freeze();
    try {
      switch (tree.kind) {
        case 'explain':
          yield (yield* explain(tree, execution, database.functions)).map((line) => [line]);
          break;
        case 'savepoint':
        case 'release':
        case 'rollbackTo':
          if (explicit === undefined)
            throw new GenmaiError(
              'MISUSE',
              'savepoints need a transaction; use BEGIN on a connection, db.begin or db.update',
            );
          explicit.savepoint(tree);
          break;
        case 'setConstraints':
          yield* setConstraints(tree, execution.transaction, execution.catalog);
          break;
        case 'vacuum':
        case 'begin':
        case 'commit':
        case 'rollback':
          throw new Error('a script is cut at its transaction boundaries');
        default:
          yield* changeSchema(tree, execution, database.catalogs, database.functions);
      }
      request.record(execution);
    } finally {
      execution.close();
    }
  }

  tryFastPath(): undefined {
    return undefined;
  }
}

function* explain(
  { statement, analyze, tree }: Explain,
  execution: Execution,
  functions: UserFunctions,
): Task<string[]> {
  const [{ planner, planned }] = yield* withPlanner(
    execution,
    functions,
    statement,
    (planner) => ({ planner, planned: planner.plan(statement) }),
    analyze ? 'analyze' : 'explain',
  );
  if (analyze) {
    yield* drain(planned.operator.run(execution, NO_ROW), () => undefined);
    yield* execution.changes.finish();
  }
  return tree ? planner.describeTree(planned) : [planner.describe(planned)];
}
