import { sessionOf } from '../collections/namespace.js';
import type { Database } from '../driver/api.js';
import type { Sql } from '../driver/sql-tag.js';
import { quoteName } from '../parser/print-literal.js';
import { GenmaiError } from '../runtime/errors.js';
import { checkOptions } from '../runtime/options.js';
import { formatRows, type TextFormat } from './format-rows.js';
import { type DataTarget, writeText } from './output.js';

export interface ExportOptions {
  /** The default goes by the file's extension, and is otherwise JSON. */
  readonly format?: 'json' | 'jsonl' | 'csv';
  /** In CSV, leave as it is a text that a spreadsheet would run as a formula. */
  readonly raw?: boolean;
}

const BY_EXTENSION: Record<string, TextFormat> = { json: 'json', jsonl: 'jsonl', ndjson: 'jsonl', csv: 'csv' };

/**
 * Writes the rows of a table, a view or a query, all from one snapshot.
 *
 * @example
 * await exportData(db, 'SELECT name, age FROM user', 'users.csv');
 */
export async function exportData(
  database: Database,
  tableOrQuery: string | Sql,
  target: DataTarget,
  options: ExportOptions = {},
): Promise<{ rows: number }> {
  checkOptions('exportData', options, { format: 'string', raw: 'boolean' });
  const extension =
    typeof target === 'string' ? /\.(json|jsonl|ndjson|csv)(\.gz)?$/i.exec(target)?.[1].toLowerCase() : undefined;
  const { format = BY_EXTENSION[extension ?? 'json'], raw } = options;
  if (!Object.values(BY_EXTENSION).includes(format))
    throw new GenmaiError('MISUSE', 'format is one of: json jsonl csv');
  return database.view(async (transaction) => {
    const session = sessionOf(transaction);
    const isName =
      typeof tableOrQuery === 'string' &&
      (!/[\s(*]/.test(tableOrQuery) || (await session.catalog()).find(tableOrQuery) !== undefined);
    const query = transaction.query(isName ? `SELECT * FROM ${quoteName(tableOrQuery)}` : tableOrQuery);
    let rows = 0;
    await writeText(
      target,
      formatRows(query, { format, raw, codec: session.database.store.options.codec, onRow: () => rows++ }),
    );
    return { rows };
  });
}
