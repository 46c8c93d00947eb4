/** Runs SQLite's PRAGMA statement. SQLite ignores an unknown pragma, but here it is an error. */
import { PRAGMAS as PRAGMA_FUNCTIONS } from '../../catalog/sqlite-tables.js';
import type { Pragma } from '../../parser/control-ast.js';
import { parseDefinition } from '../../parser/parse.js';
import { printValue } from '../../parser/print/print-literal.js';
import type { StatementNode } from '../../parser/schema-ast.js';
import { notFound } from '../../runtime/suggest.js';
import type { RowStream } from '../../stream/operator.js';
import type { PreparedStatement, StatementContext } from '../statement-context.js';
import type { PragmaDefinition, PragmaTable } from './definition.js';
import { REPORTS } from './reports.js';
import { SETTINGS } from './settings.js';

const PRAGMAS: PragmaTable = { ...SETTINGS, ...REPORTS };
const PREFIX = 'pragma_';

/** Returns the equivalent query for a pragma that is also a table function, such as `table_info`. */
export function queryForPragma({ name, value }: Pragma): StatementNode | undefined {
  if (!PRAGMA_FUNCTIONS.has(PREFIX + name)) return undefined;
  return parseDefinition(`SELECT * FROM ${PREFIX}${name}(${value === undefined ? '' : printValue(value)})`);
}

/** Whether a pragma reports on the database, so that its value is an argument and not a setting. */
export function isReport(name: string): boolean {
  return Object.hasOwn(REPORTS, name) || PRAGMA_FUNCTIONS.has(PREFIX + name);
}

function definitionOf({ name }: Pragma): PragmaDefinition | undefined {
  return Object.hasOwn(PRAGMAS, name) ? PRAGMAS[name] : undefined;
}

/** Whether the pragma's result has columns. A pragma that only changes a setting has none. */
export function pragmaGivesRows(pragma: Pragma): boolean {
  const definition = definitionOf(pragma);
  return definition === undefined || pragma.value === undefined || definition.alwaysReturnsRows === true;
}

export class PragmaStatement implements PreparedStatement {
  readonly writes: boolean;
  readonly standsAlone: boolean;
  private readonly definition: PragmaDefinition | undefined;

  constructor(readonly tree: Pragma) {
    this.definition = definitionOf(tree);
    const sets = tree.value === undefined ? undefined : this.definition?.sets;
    this.writes = sets === 'database';
    this.standsAlone = sets === 'connection';
  }

  *run(context: StatementContext): RowStream {
    const { tree, definition } = this;
    const { request } = context;
    if (definition === undefined) {
      const functions = Array.from(PRAGMA_FUNCTIONS.keys(), (name) => name.slice(PREFIX.length));
      throw notFound('PRAGMA', tree.name, [...Object.keys(PRAGMAS), ...functions]);
    }
    const names = pragmaGivesRows(tree) ? (definition.columns ?? [tree.name]) : [];
    request.layout = { columns: names.map((name) => ({ name, type: () => 'any' })), names, open: false };
    if (request.mode === 'describe') return;
    const result = definition.run(tree, context);
    const rows = result === undefined || Array.isArray(result) ? result : yield* result;
    if (rows !== undefined && rows.length > 0) yield rows;
  }

  tryFastPath(): undefined {
    return undefined;
  }
}
