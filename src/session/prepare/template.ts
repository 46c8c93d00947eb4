/**
 * A template is a parsed statement in which hidden parameters replace some literals. SQL strings that differ only in
 * those literals share the template and its plans. See `text-cache.ts`.
 */
import type { Value } from '../../document/value.js';
import type { Row } from '../../expression/context.js';
import type { Script, StatementNode } from '../../parser/schema-ast.js';
import type { RowStream } from '../../stream/operator.js';
import { NO_COLUMNS, type StatementContext } from '../statement-context.js';
import { PreparedScript } from './prepared-script.js';
import { type PreparedStatement, prepareStatement } from './prepared-statement.js';

export class Template {
  private readonly statement: PreparedStatement;

  /**
   * `script` has one statement. Its parameter count includes only the caller's parameters, which come before the hidden
   * ones.
   */
  constructor(
    private readonly script: Script,
    private readonly parse: (text: string) => Script,
  ) {
    this.statement = prepareStatement(script.statements[0]);
  }

  /** Returns the script for SQL that matches this template, given the values of its lifted literals. */
  scriptFor(text: string, literals: readonly Value[]): PreparedScript {
    const statement = new SharedStatement(this.statement, text, this.parse);
    return new PreparedScript(this.script, text, () => statement, literals);
  }
}

/** Runs a template's statement on behalf of one SQL string. */
class SharedStatement implements PreparedStatement {
  readonly tree: StatementNode;
  readonly writes: boolean;

  constructor(
    private readonly shared: PreparedStatement,
    private readonly text: string,
    private readonly parse: (text: string) => Script,
  ) {
    this.tree = shared.tree;
    this.writes = shared.writes;
  }

  /**
   * Planner errors quote expressions, and must show the caller's literals rather than hidden parameters. So if planning
   * fails, the original SQL is parsed and run instead. That is safe because nothing has run yet. A request that still
   * has no layout has failed during planning.
   */
  *run(context: StatementContext): RowStream {
    const { request } = context;
    request.layout = NO_COLUMNS;
    try {
      yield* this.shared.run(context);
    } catch (error) {
      if (request.layout !== NO_COLUMNS) throw error;
      request.throwIfStopped();
      yield* prepareStatement(this.parse(this.text).statements[0]).run(context);
    }
  }

  tryFastPath(context: StatementContext): Row[][] | undefined {
    return this.shared.tryFastPath(context);
  }
}
