/** SQLite's SQL as ours. It needs no database, so the Drizzle adapter uses it too. */

import { foldName } from '../../parser/keywords.js';
import { closerOf } from './masked-splitter.js';
import { type Lexicon, type MaskedSql, pattern } from './masked-sql.js';
import { type ColumnText, columnText, printColumn, printTable, type TableText, tableText } from './table-text.js';

export function sqliteLexicon(brackets: boolean): Lexicon {
  return {
    opener: brackets ? /['"`;[]|--|\/\*/g : /['"`;]|--|\/\*/g,
    closerOf: (mark) => closerOf(mark, false),
    decode: (mark, body) =>
      mark === '[' ? ['`', body] : [mark as "'" | '`' | '"', body.replaceAll(mark + mark, mark)],
  };
}

/** SQLite's rules of affinity, except that names for times and truths are taken at their word. */
function typeFor(written: string): string {
  const rules: [RegExp, string][] = [
    [/INT/i, 'INTEGER'],
    [/CHAR|CLOB|TEXT/i, 'TEXT'],
    [/^BLOB/i, 'BLOB'],
    [/REAL|FLOA|DOUB/i, 'DOUBLE'],
    [/^(DATE|TIMESTAMP)/i, 'TIMESTAMP'],
    [/^BOOL/i, 'BOOLEAN'],
    [/^(NUM|DEC|MONEY)/i, 'NUMBER'],
  ];
  return rules.find(([name]) => name.test(written))?.[1] ?? 'ANY';
}

export function sqliteColumn(sql: MaskedSql, { name, type, clauses }: ColumnText, isRowid = false): ColumnText {
  const own = clauses.map((clause) =>
    clause
      .replace(/\bAUTOINCREMENT\b|\bMATCH\s+\w+/i, '')
      .replace(
        pattern`^DEFAULT ("\d+"|(?!NULL$|TRUE$|FALSE$)[a-z_]\w*)$`,
        (_, word) => `DEFAULT ${sql.add("'", sql.read(word))}`,
      ),
  );
  const isKey = isRowid || own.some((clause) => /PRIMARY\s+KEY/i.test(clause));
  const generates = isKey && /^INTEGER$/i.test(type);
  return {
    name,
    type: typeFor(type),
    clauses: [...new Set(generates ? [...own.filter((clause) => !/^DEFAULT/i.test(clause)), 'AUTO_INCREMENT'] : own)],
  };
}

/** An INTEGER that is the whole primary key generates its values. */
export function sqliteTable(sql: MaskedSql, table: TableText): TableText {
  const constraints = table.constraints.map((each) =>
    each.replace(/\bAUTOINCREMENT\b/i, '').replace(/(?<=(?:KEY|UNIQUE)\s*\([^()]*)'(\d+)'/gi, '`$1`'),
  );
  const key = constraints
    .map((each) => pattern`PRIMARY KEY \(\s*(NAME)\s*(?:ASC|DESC)?\s*\)`.exec(each)?.[1])
    .find(Boolean);
  return {
    ...table,
    constraints,
    columns: table.columns.map((column) =>
      sqliteColumn(sql, column, key !== undefined && foldName(sql.read(key)) === foldName(column.name)),
    ),
  };
}

/** What has to change wherever it stands. */
export function sqliteExpressions(text: string): string {
  return text
    .replace(
      /(?<![\w.])CURRENT_(TIMESTAMP|DATE|TIME)\b/gi,
      (_, kind) => `(${/stamp/i.test(kind) ? 'datetime' : kind}())`,
    )
    .replace(/(?<![\w.])random\s*\(\s*\)/gi, 'CAST((random() - 0.5) * 1.8e19 AS INTEGER)')
    .replace(/\bNOT\s+INDEXED\b|\bINDEXED\s+BY\s+\S+/gi, '');
}

/** The setting of `PRAGMA foreign_keys`, or `undefined` for another statement. */
export function foreignKeysPragma(sql: MaskedSql): boolean | undefined {
  const setting = pattern`^PRAGMA foreign_keys\s*[=(]\s*(NAME)`.exec(sql.text)?.[1];
  return setting === undefined ? undefined : /^(on|1|true|yes)$/i.test(sql.read(setting));
}

/** One statement, still masked. */
export function sqliteStatement(sql: MaskedSql, written = sql.text): string {
  const text = sqliteExpressions(written);
  const table = tableText(sql, text);
  if (table !== undefined) return printTable(sql, sqliteTable(sql, table));
  const [, head, column] = pattern`^(ALTER TABLE NAME ADD )(?:COLUMN )?(.*)`.exec(text) ?? [];
  return head === undefined ? text : `${head} COLUMN ${printColumn(sql, sqliteColumn(sql, columnText(sql, column)))}`;
}
