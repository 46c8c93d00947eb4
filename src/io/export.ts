import { sessionOf } from '../collections/namespace.js';
import type { Database } from '../driver/api.js';
import { inOwnDialect } from '../driver/handles.js';
import type { Sql } from '../driver/sql-tag.js';
import { quoteName } from '../parser/print/print-literal.js';
import { GenmaiError } from '../runtime/errors.js';
import { checkOptions } from '../runtime/options.js';
import { formatRows, guardNote, type TextFormat } from './format-rows.js';
import { type DataTarget, writeText } from './output.js';

export interface ExportOptions {
  /** The default goes by the file's extension, and is otherwise JSON. */
  readonly format?: 'json' | 'jsonl' | 'csv' | 'tsv' | undefined;
  /** In CSV, leave as it is a text that a spreadsheet would run as a formula. */
  readonly raw?: boolean | undefined;
}

export interface ExportResult {
  readonly rows: number;
  /** What was changed or guessed, if anything was. */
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
): Promise<ExportResult> {
  checkOptions('exportData', options, { format: 'string', raw: 'boolean' });
  const extension =
    typeof target === 'string' ? /\.(\w+)$/.exec(target.replace(/\.gz$/i, ''))?.[1].toLowerCase() : undefined;
  const implied = BY_EXTENSION.get(extension ?? 'json');
  const { format = implied ?? 'json', raw } = options;
  if (BY_EXTENSION.get(format) !== format) throw new GenmaiError('MISUSE', 'format is one of: json jsonl csv tsv');
  const notes =
    options.format || implied
      ? []
      : [
          `${target} holds JSON, as .${extension} is no format that export writes; --format takes json, jsonl, csv or tsv`,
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
