/**
 * Creates a collection's table and indexes on first use. Each statement of a collection is wrapped in a
 * `CreatingStatement`, which checks the catalog and creates whatever is missing.
 */
import type { Catalog } from '../catalog/catalog.js';
import type { Row } from '../expression/context.js';
import type { SchemaStatement, StatementNode } from '../parser/schema-ast.js';
import type { Task } from '../runtime/task.js';
import { autocommit } from '../session/autocommit.js';
import type { PreparedStatement } from '../session/prepare/prepared-statement.js';
import { prepareStatement } from '../session/prepare/prepared-statement.js';
import { catalogOf, type StatementContext } from '../session/statement-context.js';
import { StatementGroup } from '../session/statement-group.js';
import type { RowStream } from '../stream/operator.js';
import { buffer } from '../stream/operator.js';

/** What a collection needs in the schema before its statements can run. */
export interface Requirements {
  readonly table: string;
  /** The statements that would create what the catalog lacks. */
  missing(catalog: Catalog): readonly SchemaStatement[];
}

/**
 * Creates what a statement needs, and then runs it. If the transaction or database is read-only, a missing table reads
 * as empty.
 */
export class CreatingStatement implements PreparedStatement {
  readonly tree: StatementNode;
  readonly writes: boolean;

  /**
   * `statementFor` returns the variant of the statement that suits a catalog, or the default variant if there is no
   * catalog.
   */
  constructor(
    private readonly requirements: Requirements,
    private readonly statementFor: (catalog?: Catalog) => PreparedStatement,
  ) {
    const statement = statementFor();
    this.tree = statement.tree;
    this.writes = statement.writes;
  }

  tryFastPath(context: StatementContext): Row[][] | undefined {
    const catalog = context.database.catalogs.peek(context.transaction);
    return catalog && this.requirements.missing(catalog).length === 0
      ? this.statementFor(catalog).tryFastPath(context)
      : undefined;
  }

  *run(context: StatementContext): RowStream {
    const { database, transaction, request, explicit } = context;
    const catalog = yield* catalogOf(context);
    const missing = this.requirements.missing(catalog);
    const mayCreate =
      request.mode !== 'describe' && (explicit ? transaction.writable : !database.store.options.readOnly);
    if (missing.length > 0 && !mayCreate && catalog.find(this.requirements.table) === undefined) return;
    if (missing.length > 0 && mayCreate) {
      const creation = new Creation(this.requirements, missing[0]);
      if (!transaction.writable) {
        // A read under autocommit cannot write. Create the table in a separate transaction, and then restart the read.
        yield* autocommit(database, new StatementGroup([creation]), request);
        return yield* autocommit(database, new StatementGroup([this]), request);
      }
      const create = (): Task<unknown> => buffer(creation.run(context));
      yield* explicit ? explicit.undoable(create) : create();
    }
    yield* this.statementFor(catalog).run(context);
  }
}

/** Creates whatever is still missing when it runs, since another caller may have created some of it meanwhile. */
class Creation implements PreparedStatement {
  readonly writes = true;

  constructor(
    private readonly requirements: Requirements,
    readonly tree: SchemaStatement,
  ) {}

  *run(context: StatementContext): RowStream {
    yield* new StatementGroup(this.requirements.missing(yield* catalogOf(context)).map(prepareStatement)).run(context);
  }

  tryFastPath(): undefined {
    return undefined;
  }
}
