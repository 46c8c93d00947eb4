/** Exports a table or a query to a file or a stream. `format-rows.ts` does the formatting. */

import { sessionOf } from '../collections/namespace.js';
import type { Database } from '../driver/api.js';
import { inOwnDialect } from '../driver/handles.js';
import type { Sql } from '../driver/sql-tag.js';
import { quoteName } from '../parser/print/print-literal.js';
import { GenmaiError } from '../runtime/errors.js';
import { checkOptions } from '../runtime/options.js';
import { formatRows, guardNote, type TextFormat } from './format-rows.js';
import { type DataTarget, writeText } from './output.js';

/** Options for {@link exportData}. */
export interface ExportOptions {
  /** The output format. By default it is chosen from the file's extension, and is JSON if that does not decide it. */
  readonly format?: 'json' | 'jsonl' | 'csv' | 'tsv' | undefined;
  /**
   * Write CSV and TSV cells unchanged. By default, a string that a spreadsheet would run as a formula, such as `=A1`,
   * gets an apostrophe in front.
   */
  readonly raw?: boolean | undefined;
}

/** The result of {@link exportData}. */
export interface ExportResult {
  /** The number of rows written. */
  readonly rows: number;
  /** Notes on anything that was changed or guessed. Absent if there are none. */
  readonly notes?: readonly string[];
}

const BY_EXTENSION = new Map<string, TextFormat>([
  ['json', 'json'],
  ['jsonl', 'jsonl'],
  ['ndjson', 'jsonl'],
  ['csv', 'csv'],
  ['tsv', 'tsv'],
  ['tab', 'tsv'],
]);

/**
 * Writes the rows of a table, a view or a query as JSON, JSON Lines, CSV or TSV. All rows come from a single snapshot,
 * and they do not have to fit in memory.
 *
 * @param database The database to read.
 * @param tableOrQuery The name of a table or view, or a query as a string or an `sql` template.
 * @param target A file path or a writable stream. A path that ends in `.gz` is gzipped.
 * @param options The format, and how to write it.
 *
 * @example
 * await exportData(db, 'user', 'users.jsonl');
 * const { rows } = await exportData(db, 'SELECT name, age FROM user', process.stdout, { format: 'csv' });
 */
export async function exportData(
  database: Database,
  tableOrQuery: string | Sql,
  target: DataTarget,
  options: ExportOptions = {},
): Promise<ExportResult> {
  checkOptions('exportData', options, { format: 'string', raw: 'boolean' });
  const extension =
    typeof target === 'string' ? /\.(\w+)$/.exec(target.replace(/\.gz$/i, ''))?.[1].toLowerCase() : undefined;
  const implied = BY_EXTENSION.get(extension ?? 'json');
  const { format = implied ?? 'json', raw } = options;
  if (BY_EXTENSION.get(format) !== format)
    throw new GenmaiError(
      'MISUSE',
      `the option "format" must be one of 'json', 'jsonl', 'csv', 'tsv', not '${format}'`,
    );
  const notes =
    options.format || implied
      ? []
      : [
          `${target} holds JSON, because export does not know the extension .${extension}; use --format to choose json, jsonl, csv or tsv`,
        ];
  return database.view(async (transaction) => {
    const session = sessionOf(transaction);
    const isName =
      typeof tableOrQuery === 'string' &&
      (!/[\s(*]/.test(tableOrQuery) || (await session.catalog()).find(tableOrQuery) !== undefined);
    const query = isName
      ? inOwnDialect(transaction).query(`SELECT * FROM ${quoteName(tableOrQuery)}`)
      : transaction.query(tableOrQuery);
    let [rows, guarded] = [0, 0];
    await writeText(
      target,
      formatRows(query, {
        format,
        raw,
        codec: session.database.store.options.spillCodec,
        onRow: () => rows++,
        onGuard: () => guarded++,
      }),
    );
    if (guarded > 0) notes.push(guardNote(guarded));
    return notes.length > 0 ? { rows, notes } : { rows };
  });
}
