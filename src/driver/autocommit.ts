/** Runs a group of statements in a transaction of its own. */
import type { Catalog } from '../catalog/catalog.js';
import type { Row } from '../expression/term.js';
import type { SchemaStatement } from '../parser/schema-ast.js';
import { type Task, wait } from '../runtime/task.js';
import { Transaction } from '../storage/transaction.js';
import { drain, type RowStream } from '../stream/operator.js';
import type { Instance } from './instance.js';
import type { Group, Step } from './program.js';
import type { Request } from './request.js';
import { Retry } from './retry.js';
import { runAtOnce } from './run-at-once.js';
import { runSteps } from './run-group.js';

const SET_UP_ONLY: Group = { kind: 'group', steps: [], writes: true, brief: false };

/** The steps of a group, after any that a collection needs first. One that cannot be created yet is empty. */
export function stepsFor(group: Group, { setup }: Request, catalog: Catalog, writable: boolean): readonly Step[] {
  const missing = setup?.missing(catalog);
  if (setup === undefined || missing?.length === 0) return group.steps;
  if (!writable) return catalog.find(setup.table) === undefined ? [] : group.steps;
  return [
    ...(missing as SchemaStatement[]).map((statement) => ({ statement, plans: undefined, writes: true })),
    ...group.steps,
  ];
}

export function* readAlone(instance: Instance, group: Group, request: Request): RowStream {
  const { store, catalogs } = instance;
  const version = store.committer.peek();
  const transaction = version === undefined ? yield* store.read() : new Transaction(store, version, false);
  try {
    let { steps } = group;
    if (request.setup !== undefined) {
      const catalog = catalogs.peek(transaction) ?? (yield* catalogs.of(transaction));
      if (!store.options.readOnly && request.mode !== 'describe' && request.setup.missing(catalog).length > 0) {
        transaction.rollback();
        yield* writeAlone(instance, SET_UP_ONLY, request);
        return yield* readAlone(instance, group, request);
      }
      steps = stepsFor(group, request, catalog, false);
    }
    yield* runSteps(instance, transaction, steps, request);
  } finally {
    transaction.rollback();
  }
}

/** Rows are given only after the commit, so a caller never sees what did not happen. */
export function* writeAlone(instance: Instance, group: Group, request: Request): RowStream {
  const { changes } = request;
  let batches: Row[][] | undefined;
  for (let retry: Retry | undefined; batches === undefined; ) {
    try {
      batches = yield* attempt(instance, group, request, retry?.lease);
    } catch (error) {
      request.changes = changes;
      retry ??= new Retry();
      yield retry.after(error);
      request.throwIfStopped();
    }
  }
  yield* batches;
}

function* attempt(instance: Instance, group: Group, request: Request, lease: number | undefined): Task<Row[][]> {
  const transaction = yield* wait(instance.store.write({ signal: request.signal, brief: group.brief, lease }));
  try {
    let batches = group === request.program.group ? runAtOnce(instance, transaction, request) : undefined;
    if (batches === undefined) {
      const steps = request.setup
        ? stepsFor(group, request, yield* instance.catalogs.of(transaction), true)
        : group.steps;
      batches = yield* buffer(runSteps(instance, transaction, steps, request));
    }
    yield* wait(transaction.commit());
    return batches;
  } finally {
    transaction.rollback();
  }
}

export function* buffer(rows: RowStream): Task<Row[][]> {
  const batches: Row[][] = [];
  yield* drain(rows, (batch) => void batches.push(batch));
  return batches;
}
