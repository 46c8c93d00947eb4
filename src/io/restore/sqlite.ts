import { foldName } from '../../parser/keywords.js';
import { printPath, quoteName } from '../../parser/print-literal.js';
import { GenmaiError } from '../../runtime/errors.js';
import type { Dialect, ScriptReader } from './dialect.js';
import type { Cell } from './masked-rows.js';
import { type MaskedSql, NAME, pattern, unescaped } from './masked-sql.js';
import { describeDefinition, type ScriptTarget } from './masked-target.js';
import { foreignKeysPragma, sqliteExpressions, sqliteLexicon, sqliteStatement, sqliteTable } from './sqlite-sql.js';
import { type TableText, tableText } from './table-text.js';

/** `sqlite3 .dump`, and scripts that were written for SQLite. */
export const SQLITE: Dialect = {
  title: 'SQLite',
  lexicon: sqliteLexicon(true),
  signs:
    /^\s*(PRAGMA\s+\w|(CREATE|DROP)\s+TABLE\s+(IF\s+(NOT\s+)?EXISTS\s+)?\[|(DELETE FROM|INSERT INTO) "?sqlite_sequence)|^BEGIN TRANSACTION;(?![\s\S]*(\{|\.\.\.))[\s\S]*^INSERT INTO \S+ VALUES\(/im,
  hints: /sqlite|autoincrement|without\s+rowid|virtual\s+table|instead\s+of/i,
  command: /^\.[a-z]/,
  start: (target) => new SqliteReader(target),
};

/** The tables in which a virtual table keeps its index. The rows of a full-text table are in `_content`, which is kept. */
const SHADOW = /_(data|idx|docsize|config|segments|segdir|stat|node|rowid|parent)$/;

class SqliteReader implements ScriptReader {
  /** One with the option `content` is only an index of another table's rows. */
  private readonly virtualTables = new Map<string, 'index' | 'rows'>();

  constructor(private readonly target: ScriptTarget) {
    Object.assign(target.session.deferredChecks, { defersAll: true, skipsActions: true });
  }

  async statement(sql: MaskedSql, line: number): Promise<undefined> {
    const { target } = this;
    const text = sql.text.replace(pattern`(?<=^(?:CREATE|DROP|INSERT)[\w\s]*)\bmain\.`, '');
    const enforces = foreignKeysPragma(sql);
    if (enforces !== undefined) target.session.deferredChecks.skipsActions = !enforces;
    const subject = sql.read(
      pattern`^(?:INSERT INTO|DELETE FROM|CREATE TABLE(?: IF NOT EXISTS)?) (NAME)`.exec(text)?.[1] ?? '',
    );
    if (
      /^(PRAGMA|ANALYZE|VACUUM|SELECT)\b/i.test(text) ||
      (SHADOW.test(subject) && this.virtualTables.has(subject.replace(SHADOW, '')))
    )
      return;
    if (/^sqlite_/i.test(subject) || /^CREATE\s+VIRTUAL\b/i.test(text)) return this.internal(sql, subject);
    if (this.virtualTables.has(subject)) {
      if (this.virtualTables.get(subject) === 'index') return;
      throw new GenmaiError(
        'MISUSE',
        `the rows of the virtual table "${subject}" cannot be kept; make it an ordinary table`,
      );
    }
    if (await target.rows.insert(sql, text, line, (cell) => this.evaluate(sql, cell))) return;
    const rewritten = await this.withTexts(sql, text);
    const table = tableText(sql, sqliteExpressions(rewritten));
    if (table !== undefined) return this.createTable(sql, table);
    if (!/^CREATE\s+(UNIQUE\s+|TEMP\w*\s+)?(INDEX|VIEW|TRIGGER)\b/i.test(text))
      return void (await target.run(sql.unmask(sqliteStatement(sql, rewritten))));
    // A view may come before what it reads.
    const definition = sqliteExpressions(await this.withKeys(sql, rewritten)).replace(
      /^CREATE\s+((?:TEMP\w*\s+)?)VIEW/i,
      'CREATE $1FORCE VIEW',
    );
    await target.tryRun(describeDefinition(sql, text), sql.unmask(definition));
  }

  private async createTable(sql: MaskedSql, written: TableText): Promise<undefined> {
    const withoutPolicy = (clause: string): string =>
      clause.replace(/\bON\s+CONFLICT\s+(\w+)/i, (policy, action) => {
        if (/replace|ignore/i.test(action)) this.target.leaveOut(`${policy}, of table ${written.name}`);
        return '';
      });
    const { columns, constraints, ...table } = sqliteTable(sql, written);
    // A BLOB column of SQLite converts nothing, and often holds text.
    const loosened = columns.map((column, i) => ({
      ...column,
      type: /BLOB/i.test(written.columns[i].type) ? 'ANY' : column.type,
      clauses: column.clauses.map(withoutPolicy),
    }));
    await this.target.createTable(sql, { ...table, columns: loosened, constraints: constraints.map(withoutPolicy) });
  }

  /** A statement on SQLite's own tables, which have the positions of generated ids and the definitions of virtual tables. */
  private async internal(sql: MaskedSql, subject: string): Promise<undefined> {
    const { target } = this;
    const virtual = (pattern`^CREATE VIRTUAL TABLE (?:IF NOT EXISTS )?(NAME)`.exec(sql.text) ??
      pattern`^INSERT INTO sqlite_(?:schema|master).*?VALUES\s*\(NAME,(NAME)`.exec(sql.text))?.[1];
    if (virtual !== undefined) {
      this.virtualTables.set(sql.read(virtual), /\bcontent\s*=/i.test(sql.text) ? 'index' : 'rows');
      target.leaveOut(`virtual table ${sql.read(virtual)}`);
    }
    for (const [, name, last] of subject === 'sqlite_sequence'
      ? sql.text.matchAll(/\(\s*('\d+')\s*,\s*(\d+)\s*\)/g)
      : []) {
      const entry = (await target.catalog()).find(sql.read(name));
      if (entry?.type !== 'table' || entry.table.autoIncrement === undefined) continue;
      const greatest = await target.run(
        `SELECT max(${printPath(entry.table.autoIncrement.path)}) FROM ${quoteName(entry.name)}`,
      );
      if (BigInt(last) > BigInt((greatest as number | null) ?? 0))
        await target.run(`ALTER TABLE ${quoteName(entry.name)} RESTART WITH ${BigInt(last) + 1n}`);
    }
  }

  private async evaluate(sql: MaskedSql, cell: string): Promise<Cell> {
    const escaped = /^unistr\(('\d+')\)$/.exec(cell)?.[1];
    if (escaped !== undefined) return unescaped(sql.read(escaped));
    return /^-?Inf$/.test(cell)
      ? Number(`${cell}inity`)
      : this.target.run(`SELECT ${sql.unmask(sqliteExpressions(await this.withTexts(sql, cell, true)))}`);
  }

  /** SQLite takes a double-quoted word for a text where no column has that name. */
  private async withTexts(sql: MaskedSql, text: string, isValue = false): Promise<string> {
    if (!text.includes('"')) return text;
    const { tables } = await this.target.catalog();
    const place =
      isValue && !/\bSELECT\b/i.test(text)
        ? /"\d+"/g
        : /(?<=(?:[=<>]|\|\||\b(?:LIKE|THEN|ELSE|WHEN)|\b(?:IN|VALUES)\s*\((?:[^()]*,)?|\bRAISE\s*\(\w+,)\s*)"\d+"(?!\s*\.)/gi;
    const elsewhere = (text.replace(place, '').match(new RegExp(NAME, 'g')) ?? [])
      .filter((token) => token[0] !== "'")
      .map((token) => sql.read(token));
    const names = new Set(
      [...tables.flatMap((table) => table.definition.fields.map((field) => field.name)), ...elsewhere].map(foldName),
    );
    return text.replace(place, (token) =>
      names.has(foldName(sql.read(token))) && !isValue ? token : `'${token.slice(1, -1)}'`,
    );
  }

  /** A trigger often finds its own row by `rowid`, which here is the whole primary key. */
  private async withKeys(sql: MaskedSql, text: string): Promise<string> {
    const name = pattern`^CREATE (?:TEMP\w* )?TRIGGER .*?\bON (NAME)`.exec(text)?.[1];
    const entry = name === undefined ? undefined : (await this.target.catalog()).find(sql.read(name));
    const key =
      entry?.type === 'table'
        ? entry.table.primaryKey?.parts.map(({ path }) => sql.add('`', String(path[0])))
        : undefined;
    return text.replace(
      /(?<![\w.])rowid\s*=\s*(new|old)\.rowid\b/gi,
      (same, row) => key?.map((field) => `${field} = ${row}.${field}`).join(' AND ') ?? same,
    );
  }
}
