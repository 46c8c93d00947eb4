import type { Catalog } from '../catalog/catalog.js';
import type { Value } from '../document/value.js';
import { cloneValue } from '../document/value.js';
import type { SchemaStatement } from '../parser/schema-ast.js';
import type { Layout } from '../planner/planner.js';
import { abortedError } from '../runtime/errors.js';
import type { Program } from './program.js';
import type { StatementListener } from './statement-report.js';
import { notify } from './statement-report.js';
import type { Ticket } from './turns.js';

/** What a collection needs in the schema before its statements can run. */
export interface Setup {
  readonly table: string;
  missing(catalog: Catalog): readonly SchemaStatement[];
}

export const NO_COLUMNS: Layout = { columns: [], names: [], open: false };

/** One call: what to run, and what has come of it so far. */
export class Request {
  /** `stream` hands rows on as they come, `first` wants one, `discard` none, and `describe` only plans. */
  mode: 'collect' | 'first' | 'stream' | 'discard' | 'describe' = 'collect';
  ticket: Ticket | undefined = undefined;
  /** Why it must stop, when that is not its signal. */
  stopped: Error | undefined = undefined;
  layout = NO_COLUMNS;
  changes = 0;
  /** The rows that it has given. */
  rows = 0;
  lastKey: Value | undefined = undefined;

  constructor(
    readonly program: Program,
    readonly parameters: readonly Value[],
    readonly signal: AbortSignal | undefined,
    readonly setup?: Setup,
  ) {}

  report(listener: StatementListener, started: number, error?: unknown): void {
    if (this.mode === 'describe') return;
    const rows = error === undefined ? this.rows || this.changes : 0;
    const [sql, parameters] = [this.program.text, this.parameters.map(cloneValue)];
    notify(listener, { sql, parameters, ms: performance.now() - started, rows, error });
  }

  throwIfStopped(): void {
    if (this.signal?.aborted) throw abortedError(this.signal);
    if (this.stopped !== undefined) throw this.stopped;
  }
}
