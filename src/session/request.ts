import type { Value } from '../document/value.js';
import type { Row } from '../expression/context.js';
import type { Awaitable } from '../runtime/task.js';
import type { ConnectionVariables } from './connection-variables.js';
import type { PreparedScript } from './prepare/prepared-script.js';
import { StatementCall } from './statement-context.js';
import type { Reservation } from './statement-queue.js';

/** One call of a prepared script, with its parameters and its progress. */
export class Request extends StatementCall {
  reservation: Reservation | undefined = undefined;
  /** The number of rows returned so far. */
  rows = 0;
  /** All rows of a query that was awaited, or the first batch of a query that is being iterated. */
  batches: Awaitable<Row[][]> | undefined = undefined;
  /** True once the query has been iterated or `first()` has run it. Its rows cannot be read again. */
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

/** Takes the place of a request that could not be prepared. The error is thrown when the query is used. */
export class Refused {
  constructor(readonly error: unknown) {}
}
