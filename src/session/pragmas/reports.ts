/**
 * The pragmas that check or describe the whole database. The pragmas that describe one table are in
 * `catalog/sqlite-tables.ts`.
 */
import type { Catalog } from '../../catalog/catalog.js';
import type { Table } from '../../catalog/table.js';
import { isNumeric } from '../../document/value.js';
import { SCHEMA_KEY } from '../../encoding/spaces.js';
import type { Row } from '../../expression/context.js';
import { valuesAt } from '../../indexes/keys.js';
import { GenmaiError } from '../../runtime/errors.js';
import { type Task, wait } from '../../runtime/task.js';
import { guard } from '../../storage/guard.js';
import type { Reader } from '../../storage/reader.js';
import { eachStoredRow } from '../../table/each-stored-row.js';
import { parentValuesOf } from '../../table/parent-values.js';
import { hasParent } from '../../table/require-parent.js';
import { checkDatabase } from '../check-database.js';
import { catalogOf } from '../statement-context.js';
import type { PragmaDefinition, PragmaTable } from './definition.js';

/**
 * Returns a row for each foreign key value that has no parent. Like SQLite, it numbers a table's foreign keys starting
 * from the last one declared.
 */
function* orphansOf(reader: Reader, catalog: Catalog, table: Table): Task<Row[]> {
  const keys = table.definition.constraints
    .filter((constraint) => constraint.kind === 'foreignKey')
    .toReversed()
    .map((constraint) => ({
      constraint,
      reference: catalog.references.find((each) => each.constraint === constraint),
    }));
  const orphans: Row[] = [];
  if (keys.length === 0) return orphans;
  yield* eachStoredRow(reader, table, function* ({ key, document }) {
    for (const [id, { constraint, reference }] of keys.entries()) {
      const values = reference ? parentValuesOf(reference, document) : valuesAt(document, constraint.paths);
      if (values.includes(null) || (reference && (yield* hasParent(reader, reference, values)))) continue;
      const [rowid, ...otherParts] = table.keyValues(key, document);
      orphans.push([table.name, otherParts.length === 0 && isNumeric(rowid) ? rowid : null, constraint.parent, id]);
    }
  });
  return orphans;
}

/**
 * Checks the newest commit. As in SQLite, the value is either a table name or the maximum number of problems to list.
 */
const INTEGRITY_CHECK: PragmaDefinition = {
  alwaysReturnsRows: true,
  *run({ value = '100' }, context) {
    const { database, request } = context;
    const most = Number(value);
    const only = Number.isInteger(most) ? undefined : (yield* catalogOf(context)).table(value).name;
    const newest = yield* database.store.read(request.signal);
    try {
      const { problems } = yield* checkDatabase(database, newest, { foreignKeys: false, only });
      return problems.length === 0 ? [['ok']] : problems.slice(0, most > 0 ? most : undefined).map((each) => [each]);
    } finally {
      newest.rollback();
    }
  },
};

/** For maintenance that the engines do automatically. */
const NOTHING_TO_DO: PragmaDefinition = { run: () => [] };

export const REPORTS: PragmaTable = {
  foreign_key_check: {
    columns: ['table', 'rowid', 'parent', 'fkid'],
    alwaysReturnsRows: true,
    *run({ value }, context) {
      const catalog = yield* catalogOf(context);
      const found: Row[][] = [];
      for (const table of value === undefined ? catalog.tables : [catalog.table(value)])
        found.push(yield* orphansOf(context.transaction, catalog, table));
      return found.flat();
    },
  },
  integrity_check: INTEGRITY_CHECK,
  quick_check: INTEGRITY_CHECK,
  schema_version: {
    *run({ value }, { transaction }) {
      if (value !== undefined) throw new GenmaiError('READ_ONLY', 'PRAGMA schema_version cannot be set');
      return [[Number((yield* wait(transaction.record(SCHEMA_KEY))) ?? 0) % 2 ** 31]];
    },
  },
  page_count: {
    *run(_, { database: { store }, request }) {
      const bytes = (yield* wait(guard('measuring the files', () => store.engine.size?.()))) ?? 0;
      return [[Math.ceil(bytes / (Number(request.variables.hints.get('page_size')) || 4096))]];
    },
  },
  freelist_count: { run: () => [[0]] },
  database_list: { columns: ['seq', 'name', 'file'], run: () => [[0, 'main', '']] },
  collation_list: { columns: ['seq', 'name'], run: () => ['RTRIM', 'NOCASE', 'BINARY'].map((name, i) => [i, name]) },
  compile_options: { run: () => [] },
  wal_checkpoint: { columns: ['busy', 'log', 'checkpointed'], alwaysReturnsRows: true, run: () => [[0, 0, 0]] },
  incremental_vacuum: NOTHING_TO_DO,
  optimize: NOTHING_TO_DO,
  shrink_memory: NOTHING_TO_DO,
};
