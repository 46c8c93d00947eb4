import type { Value } from '../document/value.js';
import type { Row } from '../expression/context.js';
import type { Awaitable } from '../runtime/task.js';
import type { ConnectionVariables } from './connection-variables.js';
import type { PreparedScript } from './prepare/prepared-script.js';
import { StatementCall } from './statement-context.js';
import type { Reservation } from './statement-queue.js';

/** A call of a script, as a session takes it. */
export class Request extends StatementCall {
  reservation: Reservation | undefined = undefined;
  /** The number of rows that it has given. */
  rows = 0;
  /** The rows of a query that was awaited, or the first batch of one that is iterated. */
  batches: Awaitable<Row[][]> | undefined = undefined;
  /** The query has been iterated or has given its first row, so not all of its rows are kept. */
  consumed = false;

  constructor(
    readonly script: PreparedScript,
    parameters: readonly Value[],
    signal: AbortSignal | undefined,
    variables: ConnectionVariables,
  ) {
    super(parameters, signal, variables);
  }

  /** The parameters that the caller gave, without the hidden ones. */
  get givenParameters(): readonly Value[] {
    return this.parameters.slice(0, this.parameters.length - this.script.literals.length);
  }
}

/** Stands in for the request of a call that was wrong from the start. */
export class Refused {
  constructor(readonly error: unknown) {}
}
