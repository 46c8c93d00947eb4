/** A parsed statement with hidden parameters in place of some literals. Texts that differ only in those share its plans. */

import type { Value } from '../../document/value.js';
import type { Row } from '../../expression/context.js';
import type { Script, StatementNode } from '../../parser/schema-ast.js';
import type { RowStream } from '../../stream/operator.js';
import { NO_COLUMNS, type StatementContext } from '../statement-context.js';
import { PreparedScript } from './prepared-script.js';
import { type PreparedStatement, prepareStatement } from './prepared-statement.js';

export class Template {
  private readonly statement: PreparedStatement;

  /** `script` has one statement, and counts only the caller's parameters. The hidden ones follow those. */
  constructor(
    private readonly script: Script,
    private readonly parse: (text: string) => Script,
  ) {
    this.statement = prepareStatement(script.statements[0]);
  }

  /** The script for a text that fits the template, given the values of its literals. */
  scriptFor(text: string, literals: readonly Value[]): PreparedScript {
    const statement = new SharedStatement(this.statement, text, this.parse);
    return new PreparedScript(this.script, text, () => statement, literals);
  }
}

/** Runs the statement of a template on behalf of one text. */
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
   * The planner's errors quote expressions, and must show the caller's literals. So if planning fails, which is before
   * anything has run, the text is parsed and run as it was written. A statement has a layout once it is planned.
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
